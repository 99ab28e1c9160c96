import { McpfindError } from '../errors/error.js';
import { didYouMean } from '../errors/nearest.js';
import { type AuthConfig, resolveAuth } from './auth.js';
import { type DatabaseConfig, resolveDatabase, SHARED_SCOPE, withoutDatabaseSecrets } from './database.js';
import { type EmbeddingConfig, resolveEmbedding } from './embedding.js';
import { envWarnings } from './files/dotenv.js';
import type { ConfigSource } from './files/source.js';
import { KeychainReader } from './keychain/reader.js';
import { type GatewayKey, type Grant, resolveKeys, type Warning } from './keys.js';
import {
  type ConfigOrigin,
  type Layer,
  readLayers,
  type SelectedFiles,
  selectFile,
  selectLayers,
  usesVariable,
  withSecrets,
} from './layers.js';
import { explicitConfigPath, type Paths } from './paths.js';
import { type Profile, readProfileEnv, requireProfile, resolveProfiles } from './profiles.js';
import { type RerankConfig, resolveRerank } from './rerank.js';
import { allowsOnlySomeTools, applyFilter, combineRestrictions, excludesServer, type ToolFilter } from './rules.js';
import { type ProxySettings, proxySchema } from './schema.js';
import { type ClientEnvironment, resolveServer, type ServerConfig, skillsServer } from './server.js';
import { mergeVariables, VariableExpander, type Variables } from './variables.js';
import { type WrappedServer, wrappedLayer } from './wrapped.js';

/** The loaded config: all layers merged, variables expanded, and the chosen profile and key applied. */
export interface Config extends Omit<SelectedFiles, 'sources'> {
  proxy: ProxySettings;
  embedding: EmbeddingConfig;
  rerank?: RerankConfig;
  database?: DatabaseConfig;
  servers: ServerConfig[];
  keys: GatewayKey[];
  auth?: AuthConfig;
  profiles: Profile[];
  /** The profile and the gateway key or rule whose restrictions have been applied to `servers`. */
  profile?: Profile;
  key?: Grant;
  /** The files that were read, lowest layer first, and the scope of each. */
  files: string[];
  scopes: string[];
  warnings: string[];
  /** The entries of `warnings` that are about a gateway key, each with the key's name. */
  keyWarnings: Warning[];
  /** Set if the config refers to the system keychain. `problem` says why that can't be read. */
  keychain?: { problem?: string };
}

/** Says which config to load, and what to override in it. */
export interface ConfigRequest {
  paths: Paths;
  /** If set, only this file is read. */
  file?: string;
  /** If set, this is the only server, and no file is read. */
  wrapped?: WrappedServer;
  /** Read in place of the file of the same path, to try out a change before it is saved. */
  unsaved?: ConfigSource;
  /** Whether to go on with an empty config if there is none yet, or if it has an error, so that it can be edited. */
  mayBeMissing?: boolean;
  /** Reads each config file as if it were empty. */
  isBlank?: boolean;
  /** Settings from the command line, which win over the files'. */
  proxy?: Partial<ProxySettings>;
  /** The names of the servers to keep. */
  servers?: string[];
  profile?: string;
  /** The name of a gateway key, or of a rule that many users may share. The config is restricted to what it grants. */
  key?: string;
  /** The client's working directory and variables, if they are not those of this process. */
  clientEnvironment?: ClientEnvironment;
  /** How long to wait for the system keychain, if not for the usual few seconds. */
  keychainSeconds?: number;
}

function selectFiles({ paths, file, wrapped, clientEnvironment, mayBeMissing }: ConfigRequest): SelectedFiles {
  if (wrapped) return { sources: [], watched: [] };
  const only = explicitConfigPath(file, clientEnvironment);
  return only ? selectFile(only) : selectLayers(paths, clientEnvironment?.cwd, mayBeMissing);
}

/** Returns the highest layer that sets a key of `[proxy]`, or the top layer if none does. */
const originOf = (key: string, layers: Layer[]): ConfigOrigin =>
  (layers.findLast((layer) => key in layer.proxy) ?? layers.at(-1)) as Layer;

function resolveServers(
  layers: Layer[],
  proxy: ProxySettings,
  request: ConfigRequest,
  profiles: Profile[],
  profile?: Profile,
  variables?: Variables,
  database?: DatabaseConfig,
): ServerConfig[] {
  const clientEnvironment = {
    cwd: request.clientEnvironment?.cwd,
    env: withoutDatabaseSecrets(
      mergeVariables(request.clientEnvironment?.env ?? process.env, variables),
      proxy.database_url,
      database,
    ),
  };
  const options = { proxy, clientEnvironment, profile: profile?.name, profiles };
  const servers = new Map<string, ServerConfig>();
  for (const layer of layers) {
    const origin = { ...layer, variables: mergeVariables(layer.variables, variables) };
    for (const entry of layer.servers) {
      const { rules, ...server } = resolveServer(entry, origin, options);
      servers.set(server.name, {
        ...server,
        rules: { ...rules, ...combineRestrictions(servers.get(server.name)?.rules ?? {}, rules) },
      });
    }
  }
  const skills =
    proxy.skills.length > 0 ? [skillsServer(originOf('skills', layers), options, [...servers.keys()])] : [];
  return [...servers.values(), ...skills];
}

const filterServers = (servers: ServerConfig[], filter: ToolFilter): ServerConfig[] =>
  servers.flatMap((server) =>
    excludesServer(server.name, filter) ? [] : { ...server, rules: applyFilter(server.rules, server.name, filter) },
  );

/**
 * Extends a server's tool rules to its prompts and resources in two cases. A key that is allowed only some tools, such
 * as listing files, must not read the files as resources. And the skills server has nothing but prompts.
 */
const extendRules = (server: ServerConfig, key?: Grant): ServerConfig =>
  server.launch.kind === 'skills' || (key && allowsOnlySomeTools(server.name, key))
    ? { ...server, rules: { ...server.rules, coversPromptsAndResources: true } }
    : server;

/** Returns the end of an error message for each name that is not the name of a server. */
function unknownServerMessages(names: string[] = [], servers: ServerConfig[]): string[] {
  const known = servers.map(({ name }) => name);
  const unknown = names.filter((name) => !known.includes(name));
  return unknown.map((name) => `no server "${name}".${didYouMean(name, known) || ' "mcpfind status" lists them.'}`);
}

type RuleOwner = { label: string; filter: ToolFilter; key?: string };

/** Warns of rules such as `deny = ["payroll"]`. A name without a slash means a tool, so that server would stay open. */
function bareServerNameWarnings(owners: RuleOwner[], servers: ServerConfig[]): Warning[] {
  const isServer = (glob: string): boolean => !glob.includes('/') && servers.some(({ name }) => name === glob);
  return owners.flatMap(({ label, key, filter: { allow = [], deny } }) =>
    [...new Set([...allow, ...deny])].filter(isServer).map((name) => ({
      key,
      text: `In the rules of ${label}, "${name}" means a tool of that name. Write "${name}/*" for the server, or "*/${name}" for the tool.`,
    })),
  );
}

export function loadConfig(request: ConfigRequest): Config {
  const { paths, wrapped, clientEnvironment: { env } = { env: process.env } } = request;
  const { sources: saved, watched, untrusted } = selectFiles(request);
  const sources = saved.map((source) => {
    if (request.isBlank) return { ...source, text: '[proxy]', envText: '' };
    return source.path === request.unsaved?.path ? request.unsaved : source;
  });
  const keychain = new KeychainReader(paths, env, request.keychainSeconds);
  const written = wrapped ? [wrappedLayer(wrapped)] : readLayers(sources, paths, env, keychain);
  const layers = written.map((layer) => withSecrets(layer, keychain));
  const [lower = {}, upper = {}] = layers.map((layer) => layer.proxy);
  const proxy = proxySchema.parse({ ...lower, ...upper, ...combineRestrictions(lower, upper), ...request.proxy });

  const database = proxy.database_url
    ? resolveDatabase(proxy.database_url, originOf('database_url', layers))
    : undefined;
  if (database) for (const layer of layers) layer.scope = SHARED_SCOPE;

  const { profiles, forFolder } = resolveProfiles(layers, request.clientEnvironment?.cwd);
  const { keys, warnings } = resolveKeys(layers, profiles);
  const auth = resolveAuth(layers, profiles, warnings);
  const rules = auth?.rules ?? [];
  const key = [...keys, ...rules].find(({ name }) => name === request.key);
  const profileName = key?.profile || request.profile || env.MCPFIND_PROFILE || proxy.profile || forFolder;
  const profile = profileName && !wrapped ? requireProfile(profileName, profiles) : undefined;

  const profileEnv = profile && readProfileEnv(profile, env, keychain);
  for (const file of profileEnv?.files ?? []) {
    const doubts = envWarnings(file.path, file, (name) => usesVariable(sources, name));
    warnings.push(...doubts.map((text) => ({ text })));
  }

  const all = resolveServers(layers, proxy, request, profiles, profile, profileEnv?.values, database);
  const [unknown] = unknownServerMessages(request.servers, all);
  if (unknown) throw new McpfindError('config', `The config has ${unknown}`);
  for (const problem of unknownServerMessages(profile?.servers, all))
    warnings.push({ text: `For profile "${profileName}", the config has ${problem}` });
  const owners: RuleOwner[] = [
    { label: '[proxy]', filter: proxy },
    ...profiles.map((profile) => ({ label: `profile "${profile.name}"`, filter: profile })),
    ...keys.map((key) => ({ label: `key "${key.name}"`, filter: key, key: key.name })),
    ...rules.map((rule) => ({ label: `the users with ${rule.claim} = "${rule.value}"`, filter: rule })),
  ];
  warnings.push(...bareServerNameWarnings(owners, all));
  // A key that has been removed from the config gets no servers.
  const wanted = [request.servers, profile?.servers, request.key && !key ? [] : undefined];
  const chosen = all.filter(({ name }) => wanted.every((names) => names?.includes(name) ?? true));

  return {
    proxy: {
      ...proxy,
      registry_url: new VariableExpander(originOf('registry_url', layers).variables).text(proxy.registry_url),
    },
    embedding: resolveEmbedding(proxy, (key) => originOf(key, layers)),
    rerank: resolveRerank(proxy, (key) => originOf(key, layers)),
    database,
    servers: [profile, key]
      .filter((filter) => filter !== undefined)
      .reduce(filterServers, chosen)
      .map((server) => extendRules(server, key)),
    keys,
    auth,
    profiles,
    profile,
    key,
    files: sources.map((source) => source.path),
    scopes: layers.map((layer) => layer.scope),
    watched: [...watched, ...(profile?.env_files ?? []), ...keychain.watched],
    keychain: keychain.isUsed ? { problem: keychain.problem } : undefined,
    untrusted,
    warnings: [
      ...layers.flatMap((layer) => layer.warnings),
      ...warnings.map(({ text }) => text),
      ...(untrusted ? [untrusted.notice] : []),
    ],
    keyWarnings: warnings.filter((warning) => warning.key),
  };
}
