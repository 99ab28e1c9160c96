// Finds the config files that apply, and reads each as a layer. The project's layer goes on top of the user's.

import { basename, dirname, resolve } from 'node:path';
import { McpfindError } from '../errors/error.js';
import { caseOnDisk, realPath } from '../util/files.js';
import { envWarnings, readEnv } from './files/dotenv.js';
import { type ConfigFile, parseConfigFile } from './files/parse.js';
import { type ConfigSource, envFileOf, readSource } from './files/source.js';
import { configHeader } from './files/starter.js';
import type { KeychainReader } from './keychain/reader.js';
import { CONFIG_NAME, type Paths } from './paths.js';
import { isTrusted, trustRecordPath } from './trust.js';
import { mergeVariables, type Variables } from './variables.js';

/** The file that a setting comes from. */
export interface ConfigOrigin {
  path: string;
  /** Identifies the file in stored usage, pins and logins. */
  scope: string;
  /** The flags that select this file on the command line. */
  flags: string[];
  variables: Variables;
  /** The source of the `keychain:NAME` entries in `variables`. */
  keychain?: KeychainReader;
}

export type Layer = ConfigFile & ConfigOrigin;

export interface SelectedFiles {
  /** Lowest layer first. */
  sources: ConfigSource[];
  /** The files to watch. The config may change when any of them is created or edited. */
  watched: string[];
  /** A project config that is ignored because it is not trusted, with a message on how to trust it. */
  untrusted?: { path: string; notice: string };
}

export function selectFile(path: string): SelectedFiles {
  const source = readSource(path);
  if (source) return { sources: [source], watched: [path, envFileOf(path)] };
  throw new McpfindError('config', `There is no config at ${path}. Check the path, or run "mcpfind init" to make one.`);
}

export function selectLayers(paths: Paths, cwd = '.', mayBeMissing = false): SelectedFiles {
  const projectPath = caseOnDisk(resolve(cwd, CONFIG_NAME));
  const user = readSource(paths.userConfig);
  const project = realPath(projectPath) === realPath(paths.userConfig) ? undefined : readSource(projectPath);
  const watched = [paths.userConfig, projectPath].flatMap((path) => [path, envFileOf(path)]);
  watched.push(trustRecordPath(projectPath, paths));
  if (user && project && !isTrusted(project, paths)) {
    const fix = `Read it, then run "mcpfind trust" in ${dirname(projectPath)}.`;
    const notice = `${projectPath} is not used: it or its .env is new or changed, and not trusted yet. ${fix}`;
    return { sources: [user], watched, untrusted: { path: projectPath, notice } };
  }
  const sources = [user, project].filter((source) => source !== undefined);
  if (sources.length > 0) return { sources, watched };
  if (mayBeMissing) return { sources: [{ path: paths.userConfig, text: configHeader(), envText: '' }], watched };
  throw new McpfindError(
    'config',
    `No config found at ${paths.userConfig} or ${projectPath}. Run "mcpfind setup" to make one, or pass --config FILE.`,
  );
}

/** Returns a config file's scope. A file in the user config's folder keeps its scope if that folder moves. */
function scopeOf(realFile: string, { userConfig }: Paths): string {
  if (realFile === realPath(userConfig)) return 'user';
  return dirname(realFile) === realPath(dirname(userConfig)) ? `user ${basename(realFile)}` : realFile;
}

/** Whether a config or a `.env` refers to a variable. The key for embeddings is used without a reference. */
export const usesVariable = (sources: ConfigSource[], name: string): boolean =>
  sources.some(({ text, envText }) =>
    name === 'OPENAI_API_KEY' ? /openai/i.test(text) : text.includes(name) || envText.includes(`\${${name}`),
  );

export function readLayers(
  sources: ConfigSource[],
  paths: Paths,
  environment: Variables,
  keychain: KeychainReader,
): Layer[] {
  let fromFiles: Variables = {};
  return sources.map(({ path, text, envText }) => {
    // A project's servers see the user's .env too; the user's servers never see a project's.
    const env = readEnv(envText, environment, fromFiles, keychain);
    fromFiles = mergeVariables<string | undefined>(fromFiles, env.values);
    const realFile = realPath(path);
    const scope = scopeOf(realFile, paths);
    const flags = scope === 'user' ? [] : ['--config', realFile];
    const file = parseConfigFile(text, path);
    const isUsed = (name: string): boolean => environment[name] === undefined && usesVariable(sources, name);
    file.warnings.push(...envWarnings(envFileOf(path), env, isUsed));
    return { ...file, path, scope, flags, variables: mergeVariables(fromFiles, environment) };
  });
}

/** Adds the secrets that a layer refers to. A server that is switched off is no reason to open the keychain. */
export function withSecrets(layer: Layer, keychain: KeychainReader): Layer {
  const secrets = keychain.variablesFor([
    layer.servers.filter(({ enabled }) => enabled),
    layer.keys,
    layer.auth,
    layer.proxy,
  ]);
  return keychain.isUsed ? { ...layer, keychain, variables: mergeVariables(layer.variables, secrets) } : layer;
}
