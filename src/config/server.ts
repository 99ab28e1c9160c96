// Turns a `[[servers]]` entry as it is written into the `ServerConfig` that the rest of mcpfind uses.

import { dirname, join } from 'node:path';
import { endpointOf, HEADER_NAME } from '../protocol/fetch.js';
import { digest } from '../util/objects.js';
import { foldCase } from '../util/platform.js';
import { shellWord } from '../util/text.js';
import { isClientVariable } from './client-variables.js';
import { LAUNCH_KEYS, type Launch, launchOf } from './launch.js';
import type { ConfigOrigin } from './layers.js';
import { withOwnVariables } from './own-variables.js';
import { absolutePath } from './paths.js';
import { type Profile, profilesThatSet } from './profiles.js';
import { type Rules, rulesFor } from './rules.js';
import { BUILTIN_NAME, type ProxySettings, type ServerEntry, serverSchema } from './schema.js';
import { secretsOf } from './secrets.js';
import { isKeychainVariable, matchesVariableGlobs, VariableExpander, type Variables } from './variables.js';

/** Every backend gets this variable. `mcpfind serve` refuses to run if it is set, to prevent an endless loop. */
export const NESTED_VARIABLE = 'MCPFIND_NESTED';

type Settings = Omit<ServerEntry, (typeof LAUNCH_KEYS)[number] | keyof Rules>;

/** The working directory and variables that a backend inherits from its client. `cwd` defaults to this process's. */
export interface ClientEnvironment {
  cwd?: string;
  env: Variables;
}

/** A server ready to use: variables expanded, paths absolute, defaults filled in. */
export interface ServerConfig extends Required<Omit<Settings, 'validate'>>, Pick<Settings, 'validate'> {
  launch: Launch;
  rules: Rules;
  /** Identifies the config file that defines the server. Usage and credentials are stored by scope and name. */
  scope: string;
  /** The flags that a command needs to find this server from any folder. */
  flags: string[];
  /** A hash of the settings that can affect the server's listing. The index stores the listing under this key. */
  fingerprint: string;
  /** Two clients may share a backend only if their pool keys are equal. */
  poolKey: string;
  clientEnvironment: ClientEnvironment;
  profile?: string;
  /** The user of a gateway whose own login is used. Only `serverFor` sets it. */
  user?: string;
  /** If the server can't be used, the reason and the fix. */
  disabled?: string;
  secrets: string[];
  /** The entry with its references as they are in the file. Absent for a server that mcpfind adds itself. */
  written?: ServerEntry;
}

export const isPerUser = ({ launch }: ServerConfig): boolean =>
  launch.kind === 'remote' && launch.oauth?.per_user === true;

/** Returns the server as this user of a gateway uses it. */
export const serverFor = (server: ServerConfig, user?: string): ServerConfig =>
  user && isPerUser(server) ? { ...server, user } : server;

export const isHttpUrl = (url: string): boolean => /^\s*https?:\/\//i.test(url) && URL.canParse(url);

export function unsetVariablesMessage(names: Set<string>, { path, keychain }: ConfigOrigin): string {
  const secret = [...names].find(isKeychainVariable);
  if (secret && keychain) return keychain.whyUnset(secret);
  const [is, it] = names.size === 1 ? ['is', 'it'] : ['are', 'them'];
  const envFile = join(dirname(path), '.env');
  return `${[...names].join(', ')} ${is} not set. Set ${it} in the environment or in ${envFile}.`;
}

/**
 * Explains unset variables. If a profile sets them, the advice is to choose that profile, because setting them globally
 * would give the profile's account to every client.
 */
function whyUnset(names: Set<string>, origin: ConfigOrigin, { profile, profiles }: ResolveOptions): string {
  if ([...names].some(isKeychainVariable)) return unsetVariablesMessage(names, origin);
  const matching = profile ? [] : profilesThatSet(names, profiles ?? []);
  if (matching.length === 0)
    return `${unsetVariablesMessage(names, origin)} For an optional variable, write \${${[...names][0]}:-} in the config.`;
  return `it takes ${[...names].join(', ')} from a profile. Choose ${matching.join(' or ')}, with --profile or in the key.`;
}

function whyDisabled(
  entry: ServerEntry,
  unset: Set<string>,
  origin: ConfigOrigin,
  options: ResolveOptions,
): string | undefined {
  const { path } = origin;
  if (!entry.enabled)
    return `it has enabled = false in ${path}. "mcpfind enable ${shellWord(entry.name)}" switches it on.`;
  if (entry.name === BUILTIN_NAME) return `that name belongs to the built-in server. Rename it in ${path}.`;
  if (unset.size > 0) return whyUnset(unset, origin, options);
  const badUrl = (['url', 'base_url'] as const).find((key) => entry[key] !== undefined && !isHttpUrl(entry[key]));
  if (badUrl) return `its ${badUrl} must start with http:// or https://. Fix it in ${path}.`;
  const isHeader = ([name, value]: [string, string]): boolean =>
    HEADER_NAME.test(name) && /^[\t -~\x80-\xff]*$/.test(value.trim());
  const badHeader = Object.entries(entry.headers).find((header) => !isHeader(header));
  return badHeader && `its header "${badHeader[0]}" holds a character that HTTP forbids. Fix it in ${path}.`;
}

/** To ignore `per_user` would let all users act as one account, so a server that can't have it is disabled. */
function whyNotPerUser({ oauth }: ServerEntry, launch: Launch, { path }: ConfigOrigin): string | undefined {
  if (!oauth?.per_user) return undefined;
  const fix = `Remove one of the two in ${path}.`;
  if (launch.kind !== 'remote') return `oauth.per_user works only for a remote MCP server. Remove it in ${path}.`;
  if (oauth.grant === 'client_credentials') return `oauth.per_user doesn't work with client credentials. ${fix}`;
  if (endpointOf(launch).headers.has('authorization'))
    return `oauth.per_user doesn't work with an Authorization header, or a password in the url. ${fix}`;
  return undefined;
}

/** The inputs that are the same for all servers of a config. */
export interface ResolveOptions {
  proxy: ProxySettings;
  clientEnvironment: ClientEnvironment;
  /** The name of the active profile. */
  profile?: string;
  profiles?: Profile[];
}

/**
 * Returns what a backend inherits from its client that could change its behaviour, for the pool key. PATH and the
 * locale are left out, because they differ between any two editors.
 */
function inheritedBy(launch: Launch, { cwd, env }: ClientEnvironment): unknown {
  if (launch.kind !== 'stdio') return undefined;
  const replaced = Object.keys(launch.env).map(foldCase);
  return [
    launch.cwd ?? cwd,
    Object.entries(env)
      .filter(([name, value]) => isClientVariable(name, value) || matchesVariableGlobs(launch.inheritEnv, name))
      .filter(([name]) => !replaced.includes(foldCase(name)))
      .map(([name, value]) => [foldCase(name), value])
      .sort(),
  ];
}

/** Leaves out the OAuth settings that only say how to log in. They don't change what the server lists. */
function withoutLoginSettings(launch: Launch): Launch {
  // A spec is read without a login. Only a collection's requests depend on whether there is one.
  if (launch.kind === 'openapi') return { ...launch, oauth: launch.postman && launch.oauth && {} };
  if (launch.kind !== 'remote' || !launch.oauth || launch.oauth.grant === 'client_credentials') return launch;
  const entries = Object.entries(launch.oauth);
  const kept = entries.filter(([key]) => ['client_id', 'client_secret', 'scopes', 'callback_port'].includes(key));
  if (kept.length === entries.length) return launch;
  return { ...launch, oauth: kept.length > 0 ? Object.fromEntries(kept) : undefined };
}

function buildServerConfig(
  entry: ServerEntry,
  launch: Launch,
  { scope, flags }: Pick<ConfigOrigin, 'scope' | 'flags'>,
  { proxy, clientEnvironment, profile }: ResolveOptions,
): ServerConfig {
  // `allow` doesn't apply to the built-in tools, because they only give access to tools that are allowed.
  const rules = rulesFor(entry.name, entry, launch.kind === 'builtin' ? { ...proxy, allow: undefined } : proxy);
  const isSetting = ([key]: [string, unknown]): boolean =>
    !(key in rules || LAUNCH_KEYS.some((other) => other === key));
  const fingerprint = digest([scope, entry.name, entry.description, withoutLoginSettings(launch), profile]);
  return {
    ...(Object.fromEntries(Object.entries(entry).filter(isSetting)) as Settings),
    timeout: entry.timeout ?? proxy.timeout,
    startup_timeout: entry.startup_timeout ?? proxy.startup_timeout,
    idle_timeout: entry.idle_timeout ?? proxy.idle_timeout,
    on_tool_change: entry.on_tool_change ?? proxy.on_tool_change,
    expose_detail: entry.expose_detail ?? proxy.expose_detail,
    launch,
    rules,
    scope,
    profile,
    flags: profile ? [...flags, '--profile', profile] : flags,
    fingerprint,
    poolKey: digest([fingerprint, launch, entry.shared, inheritedBy(launch, clientEnvironment)]),
    clientEnvironment,
    secrets: [],
  };
}

export function resolveServer(written: ServerEntry, origin: ConfigOrigin, options: ResolveOptions): ServerConfig {
  const expander = new VariableExpander(origin.variables);
  const entry = expander.all(withOwnVariables(written, origin.variables));
  const launch = launchOf(entry, dirname(origin.path));
  return {
    ...buildServerConfig(entry, launch, origin, options),
    disabled: whyDisabled(entry, expander.unset, origin, options) ?? whyNotPerUser(entry, launch, origin),
    secrets: secretsOf(entry, expander.used, options.clientEnvironment.env),
    written,
  };
}

/** Builds a server whose prompts are the skills in `[proxy] skills`. `taken` holds the other servers' names. */
export function skillsServer(origin: ConfigOrigin, options: ResolveOptions, taken: string[]): ServerConfig {
  const expander = new VariableExpander(origin.variables);
  const folders = options.proxy.skills.map((folder) => absolutePath(expander.text(folder), dirname(origin.path)));
  const name = taken.includes('skills') ? `${BUILTIN_NAME}-skills` : 'skills';
  return {
    ...buildServerConfig(
      serverSchema.parse({ name, on_tool_change: 'ignore' }),
      { kind: 'skills', folders },
      origin,
      options,
    ),
    disabled: expander.unset.size > 0 ? unsetVariablesMessage(expander.unset, origin) : undefined,
  };
}

/** Builds the built-in server. Its tools describe one loaded config, so `poolKey` must be unique to that config. */
export function builtinServer(proxy: ProxySettings, denied: string[], poolKey: string): ServerConfig {
  // The built-in tools check their own arguments, after converting them.
  const entry = serverSchema.parse({ name: BUILTIN_NAME, idle_timeout: 0, on_tool_change: 'ignore', validate: false });
  const options = { proxy: { ...proxy, deny: [...proxy.deny, ...denied] }, clientEnvironment: { env: {} } };
  return { ...buildServerConfig(entry, { kind: 'builtin' }, { scope: BUILTIN_NAME, flags: [] }, options), poolKey };
}

/** Formats a command about a server for the user to paste, such as `mcpfind login linear`. */
export const commandFor = (command: string, { name, flags }: ServerConfig): string =>
  ['mcpfind', command, ...[name, ...flags].map(shellWord)].join(' ');
