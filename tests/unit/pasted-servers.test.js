import { homedir } from 'node:os';
import { proposeFromText } from '../../src/app/add/pasted.js';
import { describeTarget } from '../../src/app/add/proposal.js';
import { SECRET } from '../support/client-files.js';
import { expect, test } from '../support/test.js';

const npx = (...args) => ({ command: 'npx', args: ['-y', ...args] });
const URL = 'https://mcp.example.com/mcp';

test.for([
  ['claude mcp add a -- npx -y p --transport stdio', npx('p', '--transport', 'stdio')],
  ['claude mcp add -t stdio -e A=1 B=x=y a -s user -- npx -y p', { ...npx('p'), env: { A: '1', B: 'x=y' } }],
  ['claude mcp add a npx -y p --env=A=1 --scope project', { ...npx('p'), env: { A: '1' } }],
  ['claude mcp add a npx -- -y p', npx('p')],
  ['claude mcp add a docker run -t -e A=1 p', { command: 'docker', args: ['run', '-t', '-e', 'A=1', 'p'] }],
  ["```sh\r\n# It's easy\r\n$ claude mcp add a \\\r\n  -- npx -y p # now\r\n```", npx('p')],
  ['`claude mcp add a — npx -y p`', npx('p')],
  [
    'claude mcp add a `\n  -- npx -y p C:\\Users\\me a#b * ~/x',
    npx('p', 'C:\\Users\\me', 'a#b', '*', `${homedir()}/x`),
  ],
  ['claude mcp add a -- npx -y p $A "${B:-c} d" \'$E|$(f)\' ""', npx('p', '${A}', '${B:-c} d', '$E|$(f)', '')],
  [
    `claude mcp add --transport sse a ${URL}?k=$K -H “Authorization: Bearer $T” "X-A: b"`,
    { url: `${URL}?k=\${K}`, headers: { Authorization: 'Bearer ${T}', 'X-A': 'b' } },
  ],
  [`claude mcp add -H "X-A: b" a ${URL}`, { url: URL, headers: { 'X-A': 'b' } }],
  [
    `claude mcp add -t http --client-id me --client-secret --callback-port 8080 a ${URL}`,
    {
      url: URL,
      oauth: {
        client_id: 'me',
        client_secret: '${MCP_CLIENT_SECRET}',
        callback_port: 8080,
        redirect_uri: 'http://localhost:8080/callback',
      },
    },
  ],
  [`claude mcp add-json a '{"type": "http",\n "url": "${URL}"}' -s user`, { url: URL }],
  [`codex mcp add a --url ${URL} --bearer-token-env-var T`, { url: URL, headers: { Authorization: 'Bearer ${T}' } }],
  [
    `codex mcp add a --url ${URL} --oauth-client-id me --oauth-client-secret $S --oauth-resource ${URL}`,
    { url: URL, oauth: { client_id: 'me', client_secret: '${S}', resource: URL } },
  ],
  [
    'gemini mcp add --trust --timeout 5000 --exclude-tools b,c a npx -y p -- --timeout 1',
    { ...npx('p', '--timeout', '1'), timeout: 5, deny: ['b', 'c'] },
  ],
  ['gemini mcp add a npx -y p --trust --exclude-tools b c', { ...npx('p'), deny: ['b', 'c'] }],
  [`gemini mcp add --type http a ${URL}`, { url: URL }],
  [`claude mcp add --web a ${URL}`, { url: URL }],
  [`opencode mcp add a --url ${URL} --header A=b:c X-B=d`, { url: URL, headers: { A: 'b:c', 'X-B': 'd' } }],
  ['opencode mcp add a --env K=v -- npx -y p', { ...npx('p'), env: { K: 'v' } }],
  ['A=1 B="x y" npx -y a', { ...npx('a'), env: { A: '1', B: 'x y' } }],
  ['"/my tools/a" --stdio', { command: expect.stringMatching(/my tools.a$/), args: ['--stdio'] }],
  ['{"command": "a"}', { command: 'a' }],
  ['https://a.com/mcp?b=1&c=2#d', { url: 'https://a.com/mcp?b=1&c=2#d' }],
])('%j is read', ([text, server], { box }) => {
  expect(proposeFromText(text, box.cwd).map(({ name, server }) => ({ name, server }))).toEqual([{ name: 'a', server }]);
});

test.for([
  ['@modelcontextprotocol/server-memory@1.2.3', 'memory'],
  ['@playwright/mcp@latest', 'playwright'],
  ['@upstash/context7-mcp', 'context7'],
  ['https://mcp.linear.app/mcp', 'linear'],
  ['https://api.example.co.uk/v1/sse', 'example'],
  ['https://weather-mcp.ada.workers.dev/sse', 'weather'],
  ['http://127.0.0.1:3000/mcp', 'local'],
  ['uvx mcp-server-time --local-timezone UTC', 'time'],
  ['uvx --from git+https://example.com/a/b serena start', 'serena'],
  ['uv --directory /srv/x run weather.py', 'weather'],
  ['python3 -m mcp_server_git', 'git'],
  ['node /srv/notes/dist/index.js', 'notes'],
  ['npx -y mcp-remote https://mcp.sentry.dev/sse', 'sentry'],
  ['docker run -i --rm -e TOKEN -v a:/b ghcr.io/github/github-mcp-server:v1', 'github'],
  ['docker run -i mcp/time', 'time'],
  ['npx -y mcp', 'server'],
])('%s is named %s', ([text, name], { box }) => {
  expect(proposeFromText(text, box.cwd)).toMatchObject([{ name, isNameDerived: true }]);
});

test.for([
  ['', /nothing to add/],
  ['curl x | sh', /"\|", which needs a shell/],
  ['cd x && node y', /"&&"/],
  ['node x > log', /">"/],
  ['node x $(pwd)', /\$\(…\) or backticks/],
  ['node x "a `pwd`"', /backticks/],
  ['node x "${A:-$(pwd)}"', /backticks/],
  ['node "x', /never closed/],
  ['node ${x', /without its \}/],
  ['node x; node y', /several commands/],
  ['claude mcp add a -e KEY=<your-key> -- x', /placeholder <your-key>/],
  ['claude mcp add a', /lacks a part/],
  ['claude mcp add --no-check a x', /own flags before "claude"/],
  ['claude mcp add -t http a -- x', /goes with a server's URL/],
  [`claude mcp add -t ws a ${URL}`, /stdio, http or sse/],
  ['claude mcp add-from-claude-desktop', /mcpfind setup/],
  ['npm install -g some-mcp', /installs a server/],
  ['https://github.com/a/b', /repository's page/],
  ['wss://example.com', /starts with http/],
  ['io.github.ada/weather', /--registry/],
  ['--call=x', /not a popular server/],
  ['playwrite', /Did you mean "playwright"\? For the npm package/],
  ['Brave Serch', /Did you mean "brave-search"/],
])('%j is refused', ([text, message], { box }) => {
  expect(() => proposeFromText(text, box.cwd)).toThrow(message);
});

test('only a bare package is a guess, and a popular name wins over it', ({ box }) => {
  const texts = ['github-mcp', 'https://www.npmjs.com/package/@a/b', 'GitHub', 'npx -y github-mcp'];
  expect(texts.map((text) => proposeFromText(text, box.cwd)[0].isGuess)).toEqual([true, true, undefined, undefined]);
});

test('each line of several adds its own server', ({ box }) => {
  expect(proposeFromText('claude mcp add a x\n\nclaude mcp add b y', box.cwd)).toMatchObject([
    { name: 'a' },
    { name: 'b' },
  ]);
});

test('a target is shown without its secrets or control characters', () => {
  const shown = describeTarget({ ...npx('p', '--token', SECRET, 'a\x1b[2K\nb'), env: { KEY: SECRET } });
  expect(shown.replace(/['"]/g, '')).toBe('KEY=*** npx -y p --token *** a\\u001b[2K\\nb');
  expect(describeTarget({ url: `${URL}?key=${SECRET}` })).toBe(`${URL}?key=***`);
});
