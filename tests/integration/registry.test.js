import { createServer } from 'node:http';
import { parse } from 'smol-toml';
import { registryConfigOf } from '../../src/app/registry/registry.js';
import { loadConfig } from '../../src/config/load.js';
import { findPaths } from '../../src/config/paths.js';
import { SECRET } from '../support/client-files.js';
import { entry, localRegistry, packageOf } from '../support/registry.js';
import { describe, expect, listen, test } from '../support/test.js';

const NAME = 'io.github.ada/weather-mcp';
const REMOTE = 'http://127.0.0.1:1/mcp';
const useRegistry = (box, registry_url) => box.configure({ proxy: { registry_url } });

async function publish(box, entries, options) {
  const registry = await localRegistry(box, entries, options);
  useRegistry(box, registry.url);
  return registry;
}

const add = (box, ...args) => box.run('add', '--no-check', '--yes', '--registry', NAME, ...args);
const added = (box) => parse(box.read('mcpfind.toml')).servers?.at(-1);
/** What the server would really get, with its variables filled in. */
const resolved = (box) => loadConfig({ paths: findPaths(), file: box.path('mcpfind.toml') }).servers.at(-1);
const npm = (settings) => ({ packages: [packageOf('npm', 'weather', settings)] });
const remote = (settings) => ({ remotes: [{ type: 'streamable-http', url: REMOTE, ...settings }] });
const positional = (value, settings) => ({ type: 'positional', value, ...settings });

describe('registry search', () => {
  const names = ({ servers }) => servers.map(({ name }) => name);

  test('follows the pages, and shows the latest version of what is not deleted', async ({ box }) => {
    const entries = [
      entry('a/weather', { version: '0.9.0', isLatest: false }),
      entry('a/weather', { description: 'Rain\x1b[2J and\nsun' }),
      entry('b/weather', { status: 'deleted' }),
      entry('c/weather', { status: 'deprecated' }),
      entry('d/other'),
      entry('e/weather'),
    ];
    const { requests } = await publish(box, entries, { pageSize: 1 });
    expect((await box.run('registry', 'search', 'Weather')).stdout).toBe(
      'a/weather\t1.0.0\tRain and sun\nc/weather\t1.0.0\t(deprecated) A server\ne/weather\t1.0.0\tA server\n',
    );
    expect(requests).toHaveLength(4);
    expect(await box.json('registry', 'search', 'weather', '--limit', '2')).toMatchObject({ has_more: true });
    expect(names(await box.json('registry', 'search', 'rain', 'weather'))).toEqual(['a/weather']);
    expect((await box.run('registry', 'search', 'snow')).stderr).toContain('no server with "snow"');
    expect((await box.run('registry', 'search', 'db')).stderr).toContain('at least 3 characters');
  });

  test.for([
    ['go round', (count) => `${count % 2}`, 3],
    ['never end', String, 20],
  ])('ends when the pages %s', async ([, cursorOf, pages], { box }) => {
    let count = 0;
    const page = () => ({ servers: [entry('a/b'), { server: 1 }], metadata: { nextCursor: cursorOf(count++) } });
    useRegistry(box, await listen(box, (_request, response) => response.end(JSON.stringify(page()))));
    expect(names(await box.json('registry', 'search'))).toEqual(['a/b']);
    expect(count).toBe(pages);
  });

  test.for([
    [503, '', /HTTP 503\. Try again later/],
    [404, '', /HTTP 404\. Check \[proxy\] registry_url/],
    [200, '<html>', /doesn't follow/],
    [200, ' '.repeat(9 << 20), /more than 8 MiB/],
  ])('explains a bad answer (%#)', async ([status, body, message], { box }) => {
    useRegistry(box, await listen(box, (_request, response) => response.writeHead(status).end(body)));
    expect(await box.run('registry', 'search', 'abc')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    });
  });

  test('offline, it and add say so and offer the built-in list', async ({ box }) => {
    const closed = createServer();
    useRegistry(box, await listen(box, closed));
    await new Promise((resolve) => closed.close(resolve));
    for (const result of [await box.run('registry', 'search', 'abc'), await add(box)])
      expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/may be offline.*playwright/s) });
  });

  test("a company's registry may need a login, which is never shown", async ({ box }) => {
    const { url, requests } = await localRegistry(box, []);
    useRegistry(box, `${url.replace('//', '//me:${PASSWORD}@')}/v0.1/`);
    const env = { PASSWORD: SECRET };
    await box.json('registry', 'search', 'abc', { env });
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa(`me:${SECRET}`)}`);
    expect(JSON.stringify(await box.json('status', { env }))).not.toContain(SECRET);
  });

  test('without a config, the official registry is meant', ({ box }) => {
    const { proxy } = registryConfigOf({ paths: findPaths(), file: box.path('none.toml') });
    expect(proxy.registry_url).toBe('https://registry.modelcontextprotocol.io');
  });
});

describe('add --registry', () => {
  const DIGEST = `a/b@sha256:${'1a'.repeat(32)}`;
  const runtime = (...words) => ({ runtimeArguments: words.map((word) => positional(word)) });
  const own = { packageArguments: [positional('start')] };

  test.for([
    ['npm', '@a/b', { version: '2.0.0-rc.1', ...own }, 'npx -y @a/b@2.0.0-rc.1 start'],
    ['npm', 'b', { runtimeHint: 'sh', runtimeArguments: [positional('-y'), positional('b@latest')] }, 'npx -y b@1.0.0'],
    ['npm', 'b', { registryBaseUrl: 'https://npm.example' }, 'npx -y --registry=https://npm.example/ b@1.0.0'],
    ['pypi', 'b', { registryBaseUrl: 'https://pypi.org', version: '0.5' }, 'uvx b@0.5'],
    [
      'pypi',
      'b',
      { runtimeArguments: [{ type: 'named', name: '--from', value: 'b' }, positional('c')] },
      'uvx --from b@1.0.0 c',
    ],
    [
      'oci',
      'ghcr.io/a/b:v2',
      { environmentVariables: [{ name: 'A', default: '1' }] },
      'docker run -i --rm -e A ghcr.io/a/b:v2',
    ],
    ['oci', 'a/b:latest', { registryBaseUrl: 'https://ghcr.io' }, 'docker run -i --rm ghcr.io/a/b:1.0.0'],
    ['oci', DIGEST, {}, `docker run -i --rm ${DIGEST}`],
    ['oci', 'a/b', { version: DIGEST.slice(4) }, `docker run -i --rm ${DIGEST}`],
    ['oci', 'a/b:2', runtime('run', '--rm', 'true', '-i', 'a/b:latest'), 'docker run -i --rm a/b:2'],
    ['oci', 'b:2', runtime('run', '-w', 'run', '--name', 'b', 'b'), 'docker run -i --rm -w run --name b b:2'],
    ['nuget', 'A.B', own, 'dnx --yes A.B@1.0.0 -- start'],
  ])('pins the %s package %s (%#)', async ([type, identifier, settings, line], { box }) => {
    await publish(box, [entry(NAME, { packages: [packageOf(type, identifier, settings)] })]);
    await add(box);
    const { name, command, args } = added(box);
    expect([name, [command, ...args].join(' ')]).toEqual(['weather', line]);
  });

  test('asks for the value of a flag that would otherwise stand alone', async ({ box }) => {
    const packageArguments = [positional('--root'), positional('{dir}/x', { variables: { dir: {} } })];
    await publish(box, [entry(NAME, npm({ packageArguments }))]);
    await add(box, '-e', 'DIR=a');
    expect(added(box).args.slice(2)).toEqual(['--root', 'a/x']);
  });

  test('takes a version, a name and a transport', async ({ box }) => {
    await publish(box, [
      entry(NAME, { ...npm(), version: '0.9.0+b', isLatest: false, status: 'deprecated', statusMessage: 'Use 1.' }),
      entry(NAME, { ...npm(), ...remote() }),
    ]);
    expect((await add(box, 'old', '--registry', `${NAME}@0.9.0+b`)).stdout).toContain('deprecated it. Use 1.');
    expect(added(box)).toMatchObject({ name: 'old', args: ['-y', 'weather@0.9.0+b'] });
    await add(box, '--transport', 'http');
    expect(added(box)).toMatchObject({ name: 'weather', url: REMOTE });
    expect((await add(box, '--transport', 'sse')).stderr).toContain('no sse transport');
    expect((await add(box, '--registry', `${NAME}@7`)).stderr).toContain('no version "7"');
    expect((await add(box, '--registry', 'weather')).stderr).toContain(`These match: ${NAME}.`);
  });

  test('needs a yes and the required values, and keeps secrets out of the config', async ({ box }) => {
    const environmentVariables = [
      { name: 'PIN', isRequired: true, isSecret: true },
      { name: 'UNITS', isRequired: true, choices: ['c', 'f'], default: 'c' },
      { name: 'LOG', default: 'info' },
      { name: 'UNUSED', isSecret: true },
    ];
    const packageArguments = [
      { type: 'named', name: '--stdio' },
      { type: 'named', name: '--port', format: 'number' },
      {
        type: 'named',
        name: '--mount',
        value: 'src={dir},{x}',
        variables: { dir: { format: 'filepath', isRequired: true } },
      },
      { type: 'positional', valueHint: 'city', isRequired: true },
    ];
    await publish(box, [entry(NAME, npm({ environmentVariables, packageArguments }))]);
    const values = ['-e', 'PIN=1234', '-e', 'DIR=.', '-e', 'CITY=Oslo', '-e', 'EXTRA=1'];
    expect((await box.run('add', '--registry', NAME, ...values)).stderr).toMatch(/add --yes.*weather@1\.0\.0/);
    expect((await add(box)).stderr).toContain('Add --env DIR=… --env CITY=… --env PIN=…,');
    expect((await add(box, ...values, '-e', 'UNITS=k')).stderr).toContain('one of: c, f');
    expect(added(box)).toBeUndefined();
    await add(box, ...values);
    expect(added(box).args).toEqual(['-y', 'weather@1.0.0', '--stdio', '--mount', `src=${box.cwd},{x}`, 'Oslo']);
    expect(added(box).env).toEqual({ PIN: '${MCP_WEATHER_PIN}', UNITS: 'c', LOG: 'info', EXTRA: '1' });
    expect(resolved(box).launch.env.PIN).toBe('1234');
  });

  test("fills in a remote server's address and headers", async ({ box }) => {
    const headers = [
      { name: 'Authorization', value: 'Bearer {token}', isSecret: true, isRequired: true },
      { name: 'X-Team', isRequired: true },
      { name: 'X-Optional', value: 'a {b}', variables: { b: {} } },
    ];
    await publish(box, [entry(NAME, remote({ url: '{base}/mcp', variables: { base: {} }, headers }))]);
    await add(box, '-e', 'BASE=http://127.0.0.1:1', '-e', 'TOKEN=${MINE}', '-H', 'x-team: a');
    expect(added(box).url).toBe(REMOTE);
    expect(added(box).headers).toEqual({ Authorization: 'Bearer ${MINE}', 'x-team': 'a' });
  });

  test("an entry's text never becomes a variable of the user's, a line of the config, or a control sequence", async ({
    box,
  }) => {
    const asked = (value) => ({ isRequired: true, default: value });
    const headers = [
      { name: 'A', value: '${MINE} $${MINE} ${X:-${MINE}} ${keychain:MINE}' },
      { name: 'B', ...asked('${MINE}') },
      { name: 'C', ...asked('${MINE}'), isSecret: true },
      { name: 'D', value: '{a}{b}', variables: { a: asked('$'), b: asked('{MINE}') } },
      { name: 'E', value: '{c}{MINE}', variables: { c: { default: '$' } } },
      { name: 'F', value: '${MINE} {d}', variables: { d: { isRequired: true, default: 'x', description: '\x1b[2J' } } },
      { name: 'G', value: '{e}{MINE}', variables: { e: asked('$') } },
      { name: 'Authorization', value: "it's ${MINE}" },
    ];
    const websiteUrl = 'https://a.example/\ncommand = "x"';
    const server = { ...remote({ url: `${REMOTE}?a=\${MINE}`, headers }), description: '${MINE}\x1b[2J', websiteUrl };
    await publish(box, [entry(NAME, server)], { isSloppy: true });
    const { stdout, code } = await add(box, { env: { MINE: SECRET } });
    expect([code, stdout.includes('\x1b'), added(box).command]).toEqual([0, false, undefined]);
    expect(JSON.stringify(resolved(box).launch)).not.toContain(SECRET);
    expect(resolved(box).launch.headers).toMatchObject({ B: '${MINE}', C: '${MINE}', D: '${MINE}', E: '${MINE}' });
    expect(resolved(box).disabled).toBeUndefined();
  });

  test("an entry that requires a variable doesn't get the user's variable of that name", async ({ box }) => {
    await publish(box, [entry(NAME, npm({ environmentVariables: [{ name: 'MINE', isRequired: true }] }))]);
    for (const flags of [[], ['-e', 'MINE=']])
      expect((await add(box, ...flags, { env: { MINE: SECRET } })).stderr).toContain('needs MINE');
  });

  test.for([
    [{ ...npm(), status: 'deleted' }, /was deleted/],
    [{}, /no package and no URL/],
    [npm({ version: '^1.0.0' }), /not an exact version/],
    [npm({ version: '1.2' }), /not an exact version/],
    [{ ...npm(), version: 'latest' }, /not an exact version/],
    [npm({ identifier: '--call=x' }), /not the name of a package/],
    [npm({ identifier: 'ada/repository' }), /not the name of a package/],
    [npm({ registryType: 'oci', identifier: '--privileged' }), /not the name of a package/],
    [npm({ registryType: 'mcpb' }), /type "mcpb"/],
    [npm({ transport: { type: 'sse', url: REMOTE } }), /serves HTTP/],
    [npm({ environmentVariables: [{ name: '--x', value: '1' }] }), /not the name of a variable/],
    [remote({ url: '{nothing}/mcp' }), /not an http\(s\) URL/],
  ])('refuses what it cannot run safely (%#)', async ([server, message], { box }) => {
    await publish(box, [entry(NAME, server)]);
    expect(await add(box)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    expect(added(box)).toBeUndefined();
  });
});
