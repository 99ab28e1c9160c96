import { join, resolve } from 'node:path';
import { BARE, BRACED, PERCENT } from '../../config/clients/placeholders.js';
import { valueAt } from '../../config/edit/format.js';
import { BUILTIN_NAME } from '../../config/schema.js';
import { asArray, asObject, type JsonObject } from '../../util/objects.js';
import { readOrEmpty } from '../edit/client-file.js';
import { type Machine, pathsIn } from '../machine.js';
import { CALL_TIMEOUT_SECONDS, type CodingClient, plainEntry } from './client.js';
import {
  checkHooks,
  coversMcpfind,
  listedIn,
  readLayeredRules,
  rejectUnportableRules,
  rulesFor,
  type ToolPrefix,
  type ToolRules,
  toolsUnder,
} from './rules.js';

const prefixOf: ToolPrefix = (server) => `mcp_${server}_`;
/** Earlier versions of Gemini CLI named a tool SERVER__TOOL. */
const PREFIXES: ToolPrefix[] = [prefixOf, (server) => `${server}__`];

function restricts(server: string, rule: JsonObject): boolean {
  const { mcpName, toolName = '*', decision, argsPattern, toolAnnotations } = rule;
  if (decision === 'allow') return false;
  const globs = [toolName].flat().map((tool) => (mcpName ? prefixOf(String(mcpName)) : '') + tool);
  const asksAlways = decision === 'ask_user' && !argsPattern && !toolAnnotations;
  return globs.some((glob) =>
    PREFIXES.some(
      (prefix) => toolsUnder(prefix(server), glob).length > 0 && !(asksAlways && coversMcpfind(glob, prefix)),
    ),
  );
}

/** Keeps a server in the client if a policy restricts it. mcpfind has no priorities, modes or conditions. */
function checkPolicies(server: string, folders: string[], { home, cwd }: Machine): void {
  const named = folders
    .flatMap((folder) => asArray(readOrEmpty(join(folder, 'settings.json')).policyPaths))
    .map((path) => String(path).replace(/^~(?=$|[/\\])/, () => home))
    .map((path) => resolve(cwd, path));
  const policy = [...folders.map((folder) => join(folder, 'policies')), ...named]
    .flatMap((path) => (path.endsWith('.toml') ? path : pathsIn(path, /\.toml$/)))
    .find((path) => asArray(readOrEmpty(path).rule).some((rule) => restricts(server, asObject(rule))));
  if (policy) rejectUnportableRules(policy);
}

function rulesIn(settings: JsonObject[], server: string): ToolRules {
  checkHooks(server, prefixOf, settings, 'BeforeTool');
  const excluded = { ask: [], deny: listedIn(settings, 'tools', 'exclude') };
  return { ask: [], deny: PREFIXES.flatMap((prefix) => rulesFor(server, prefix, excluded).deny) };
}

/** Gemini compares servers' names in lower case. */
function isEnabled(server: string, settings: JsonObject[], folder: string): boolean {
  const fold = (name: unknown): string => String(name).trim().toLowerCase();
  const isIn = (list: unknown): boolean => asArray(list).map(fold).includes(fold(server));
  const isFiltered = settings
    .map(({ mcp }) => asObject(mcp))
    .some(({ allowed, excluded }) => isIn(excluded) || (asArray(allowed).length > 0 && !isIn(allowed)));
  const switches = readOrEmpty(join(folder, 'mcp-server-enablement.json'));
  return !isFiltered && asObject(switches[server] ?? switches[fold(server)]).enabled !== false;
}

// The names and values of the variables that Gemini CLI does not pass to its servers.
const SECRET_NAME = /TOKEN|SECRET|KEY|AUTH|PASSW|CREDENTIAL|CREDS|PRIVATE|CERT/i;
const LISTED_NAME =
  /^(DATABASE_URL|DB_URI|CONNECTION_STRING|(AZURE_)?CLIENT_ID|AZURE_TENANT_ID|AWS_DEFAULT_REGION|GOOGLE_CLOUD_(PROJECT|ACCOUNT)|FIREBASE_PROJECT_ID|SLACK_WEBHOOK_URL|TWILIO_ACCOUNT_SID)$/i;
const SECRET_VALUE =
  /(https?|ftp|smtp):\/\/[^:\s]+:[^@\s]+@|-----BEGIN|gh[pousr]_|github_pat_|AIza|AKIA|eyJ|[sr]k_(live|test)_|xox[abpr]-/;

const folderOf = ({ env, home }: Machine): string => join(env.GEMINI_CLI_HOME || home, '.gemini');

export const gemini: CodingClient = {
  id: 'gemini',
  title: 'Gemini CLI',
  locations(machine) {
    const dialect =
      machine.platform === 'win32' ? { ...this.dialect, placeholders: [BRACED, BARE, PERCENT] } : undefined;
    const table = { key: ['mcpServers'], allowList: ['mcp', 'allowed'], dialect };
    return [
      { ...table, path: join(folderOf(machine), 'settings.json'), installMarker: folderOf(machine) },
      { ...table, path: join(machine.cwd, '.gemini', 'settings.json'), project: true },
    ];
  },
  dialect: { placeholders: [BRACED, BARE], timeout: 'milliseconds', redirectUri: 'http://localhost/oauth/callback' },
  inherits: (name, value = '') => !SECRET_NAME.test(name) && !LISTED_NAME.test(name) && !SECRET_VALUE.test(value),
  placeholder: (name) => `\${${name}}`,
  entry: (launch) => ({ ...plainEntry(launch), timeout: CALL_TIMEOUT_SECONDS * 1000 }),
  approval: {
    advice:
      'Gemini CLI asks before it runs mcpfind\'s tools, and a server\'s "trust" does not carry over. For an unattended run, ' +
      'set "trust": true in mcpfind\'s entry, which allows every tool behind it',
    allowsCalls: (machine) =>
      [folderOf(machine), join(machine.cwd, '.gemini')].some(
        (folder) => valueAt(readOrEmpty(join(folder, 'settings.json')), ['mcpServers', BUILTIN_NAME, 'trust']) === true,
      ),
  },

  restrictions(name, { document, location, machine }) {
    checkPolicies(name, [folderOf(machine), join(machine.cwd, '.gemini')], machine);
    const user = [readOrEmpty(join(folderOf(machine), 'settings.json'))];
    const layers = {
      user,
      inProject: (folder: string) => [readOrEmpty(join(folder, '.gemini', 'settings.json'))],
      folders: [machine.cwd],
    };
    const rules = readLayeredRules(location.project, layers, (settings) => rulesIn(settings, name));
    return { ...rules, enabled: isEnabled(name, [...user, document], folderOf(machine)) };
  },
  restart: 'start a new session',
};
