// Reads the `mcp add` command of Claude Code, Codex, Gemini CLI or OpenCode, as READMEs give it.

import { type ServerDraft, withoutEmpty } from '../../config/clients/entry.js';
import { oauthOf } from '../../config/clients/oauth.js';
import { throwInvalidInput } from '../../errors/error.js';
import { checkTransport, draftOfCommand, draftOfUrl, draftsOfSnippet, isAddress, pairsOf } from './drafts.js';
import { deriveName } from './names.js';
import type { ProposedServer } from './proposal.js';

interface Flag {
  short?: string;
  /** What the value looks like. After the server's program, a flag with another value belongs to that program. */
  value?: RegExp;
  /** Whether several values may follow one flag. */
  isVariadic?: boolean;
  /** Like `isVariadic`, but only after the server's name and program, since the values look like those. */
  isList?: boolean;
}

const ANY = /^/;
const TRANSPORT = /^(stdio|sse|(streamable-)?http)$/;
const COMMON: Record<string, Flag> = {
  '--transport': { short: '-t', value: TRANSPORT },
  '--scope': { short: '-s', value: /^(local|user|project)$/ },
  '--env': { short: '-e', value: /^\w+=/, isVariadic: true },
  '--header': { short: '-H', value: /^[\w-]+ *:(?!\/\/)/, isVariadic: true },
};
const FLAGS: Record<string, Record<string, Flag>> = {
  claude: {
    ...COMMON,
    '--client-id': { value: ANY },
    '--client-secret': {},
    '--callback-port': { value: /^\d+$/ },
    '--web': {},
  },
  codex: {
    ...COMMON,
    '--url': { value: ANY },
    '--bearer-token-env-var': { value: /^\w+$/ },
    '--oauth-client-id': { value: ANY },
    '--oauth-client-secret': { value: ANY },
    '--oauth-client-registration': { value: ANY },
    '--oauth-resource': { value: ANY },
  },
  opencode: { ...COMMON, '--url': { value: ANY }, '--header': { value: /^[\w-]+=/, isVariadic: true } },
  gemini: {
    ...COMMON,
    '--type': { value: TRANSPORT },
    '--timeout': { value: /^\d+$/ },
    '--trust': {},
    '--description': { value: ANY },
    '--include-tools': { value: /^[^-]/, isList: true },
    '--exclude-tools': { value: /^[^-]/, isList: true },
  },
};

const CLIENT_SECRET = { variable: 'MCP_CLIENT_SECRET', what: "OAuth client's secret" };

export const isClientLine = ([client = '', mcp, verb = '']: string[]): boolean =>
  Object.hasOwn(FLAGS, client) && mcp === 'mcp' && verb.startsWith('add');

/** Separates the client's flags from the rest. It is more lenient than the clients, as READMEs often leave out "--". */
function readFlags(client: string, words: string[]): { flags: Record<string, string[]>; rest: string[] } {
  const flags: Record<string, string[]> = {};
  const rest: string[] = [];
  const queue = [...words];
  for (let word = queue.shift(); word !== undefined; word = queue.shift()) {
    if (word === '--') return { flags, rest: [...rest, ...queue] };
    const [, given = word, inline] = /^(--?[\w-]+)=(.*)$/s.exec(word) ?? [];
    const known = Object.entries(FLAGS[client] ?? {}).find(([long, { short }]) => given === long || given === short);
    const [name, { value, isVariadic, isList }] = known ?? ['', {} as Flag];
    const fits = (text?: string): boolean => text !== undefined && Boolean(value?.test(text));
    // Between the program and a "--", or after a program without one, flags may be the program's own.
    const isInCommand = rest.length > 1 && !isAddress(rest[1] ?? '');
    // Gemini CLI takes all of its flags there too. A container's program has flags of the same names as the common ones.
    const mayBeClients = name in COMMON ? !/^(docker|podman)$/.test(rest[1] ?? '') : known && client === 'gemini';
    const isProgramsOwn = isInCommand && (!mayBeClients || (value && !fits(inline ?? queue[0])));
    if (!word.startsWith('-') || isProgramsOwn) rest.push(word);
    else if (!known) {
      const fix = `Put mcpfind's own flags before "${client}", and the server's command after "--".`;
      throwInvalidInput(`mcpfind doesn't know the flag ${given.slice(0, 30)} of "${client} mcp add". ${fix}`);
    } else {
      const values = value ? [inline ?? queue.shift() ?? throwInvalidInput(`${name} needs a value. Add one.`)] : [];
      while ((isVariadic || (isList && rest.length > 1)) && fits(queue[0])) values.push(queue.shift() as string);
      flags[name] = [...(flags[name] ?? []), ...values];
    }
  }
  return { flags, rest };
}

function remoteDraft(url: string, flags: Record<string, string[]>): ServerDraft {
  if (flags['--env']) throwInvalidInput("A remote server can't use --env. Leave it out, or use --header.");
  const [bearer] = flags['--bearer-token-env-var'] ?? [];
  const headers = {
    ...pairsOf(flags['--header'], '--header'),
    ...(bearer && { Authorization: `Bearer \${${bearer}}` }),
  };
  const oauth = {
    clientId: (flags['--client-id'] ?? flags['--oauth-client-id'])?.at(-1),
    clientSecret: flags['--client-secret'] ? `\${${CLIENT_SECRET.variable}}` : flags['--oauth-client-secret']?.at(-1),
    resource: flags['--oauth-resource']?.at(-1),
    callbackPort: flags['--callback-port']?.at(-1),
  };
  // A client that was registered for Claude Code allows only Claude Code's address.
  const redirect = oauth.callbackPort && 'http://localhost/callback';
  return { ...draftOfUrl(url, headers), oauth: withoutEmpty(oauthOf(oauth, String, redirect)) };
}

/** The settings that only Gemini CLI has flags for. Its `--trust` is left out, since mcpfind has its own rules. */
function geminiSettings(flags: Record<string, string[]>): ServerDraft {
  const tools = (flag: string): string[] | undefined => flags[flag]?.flatMap((list) => list.split(/, */));
  return {
    description: flags['--description']?.at(-1),
    timeout: Number(flags['--timeout']?.at(-1)) / 1000 || undefined,
    allow: tools('--include-tools'),
    deny: tools('--exclude-tools'),
  };
}

export function proposeFromClientLine([client = '', , verb, ...words]: string[], cwd: string): ProposedServer {
  const { flags, rest } = readFlags(client, words);
  if (verb === 'add-json' && rest.length === 2) {
    const [{ name, ...server }] = draftsOfSnippet(rest[1] ?? '', rest[0], cwd) as [ServerDraft & { name: string }];
    if (!flags['--client-secret']) return { name, server };
    const oauth = { ...server.oauth, client_secret: `\${${CLIENT_SECRET.variable}}` };
    return { name, server: { ...server, oauth }, needs: [CLIENT_SECRET] };
  }
  if (verb === 'add-from-claude-desktop') throwInvalidInput('To import the servers of a client, run "mcpfind setup".');
  const [name, ...command] = isAddress(rest[0] ?? '') ? [undefined, ...rest] : [...rest, ...(flags['--url'] ?? [])];
  const [target] = command as string[];
  if (verb !== 'add' || !target)
    throwInvalidInput(
      `The line lacks a part. It should look like "${client} mcp add NAME -- COMMAND…". Paste all of it.`,
    );

  const transport = (flags['--transport'] ?? flags['--type'])?.at(-1);
  const isRemote = /^https?:/i.test(target) || (isAddress(target) && (transport ?? 'stdio') !== 'stdio');
  if (isRemote && command.length > 1)
    throwInvalidInput('The line has words after the URL. Put quotes around a header.');
  if (!isRemote && flags['--header']) throwInvalidInput('--header goes with a URL. A command takes --env.');
  const launch = isRemote
    ? remoteDraft(target, flags)
    : draftOfCommand(command as string[], pairsOf(flags['--env'], '--env'), cwd);
  checkTransport(transport, launch);
  const server = withoutEmpty({ ...launch, ...geminiSettings(flags) });
  const needs = isRemote && flags['--client-secret'] ? [CLIENT_SECRET] : [];
  return { name: name ?? deriveName(server), isNameDerived: !name, server, needs };
}
