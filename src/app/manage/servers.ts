// Changes to a server that the config already has.

import { resolve } from 'node:path';
import { EditableConfig, isUntrusted } from '../../config/edit/editable-config.js';
import { type ConfigLocation, openConfigsInForce } from '../../config/edit/in-force.js';
import { CONFIG_NAME, explicitConfigPath } from '../../config/paths.js';
import type { ServerEntry } from '../../config/schema.js';
import { referencesIn } from '../../config/variables.js';
import { McpfindError } from '../../errors/error.js';
import { didYouMean } from '../../errors/nearest.js';
import { isSameFile } from '../../util/files.js';
import { stripInvisible } from '../../util/text.js';
import type { App } from '../app.js';

/** Opens the config that defines a server. If two do, it is the one that takes precedence. */
export function findServer(location: ConfigLocation, name: string): { config: EditableConfig; entry: ServerEntry } {
  const configs = openConfigsInForce(location);
  for (const config of configs) {
    const entry = config.servers.find((server) => server.name === name);
    if (entry) return { config, entry };
  }
  const names = configs.flatMap(({ servers }) => servers.map((server) => server.name));
  const untrusted = !explicitConfigPath(location.file) && isUntrusted(resolve(CONFIG_NAME), location.paths);
  const isIgnored = untrusted && !configs.some(({ path }) => isSameFile(path, CONFIG_NAME));
  const hint = isIgnored
    ? ` This folder's ${CONFIG_NAME} is not used until you run "mcpfind trust".`
    : didYouMean(name, names) || ' "mcpfind status" lists the servers.';
  const files = configs.map(({ path }) => path).join(' or ');
  throw new McpfindError('unknown_server', `There is no server "${name}" in ${files}.${hint}`);
}

/** Switches a server on or off, and saves the config. */
export function setEnabled(
  location: ConfigLocation,
  name: string,
  enabled: boolean,
): { path: string; isChanged: boolean } {
  const { config } = findServer(location, name);
  config.update(name, { enabled });
  const { path, isChanged } = config;
  config.save();
  return { path, isChanged };
}

export interface Removal {
  path: string;
  /** The variables of the `.env` that only this server used. They stay, since that may be their only copy. */
  unused: { path: string; variables: string[] };
  undo(): void;
}

export function removeServer(location: ConfigLocation, name: string): Removal {
  const { config, entry } = findServer(location, name);
  const { path, env } = config;
  const removed = config.remove(name);
  config.save();
  const stillUsed = referencesIn(config.servers);
  const variables = referencesIn(entry).filter((variable) => variable in env.values && !stillUsed.includes(variable));
  const undo = (): void => {
    const current = new EditableConfig(path, location.paths);
    current.restore(name, removed);
    current.save();
  };
  return { path, unused: { path: env.path, variables: [...new Set(variables)] }, undo };
}

/** Restarts a server in every running proxy, and lists its tools again. Returns the number of tools. */
export async function restartServer({ catalog, resolver, indexer, heartbeat }: App, name: string): Promise<number> {
  const server = resolver.server(name);
  await heartbeat.reloadEverywhere(server);
  await indexer.list(server);
  await indexer.waitForLateTools([server]);
  const entry = catalog.entry(server);
  if (entry.failure) throw new McpfindError('unavailable', stripInvisible(entry.failure.message));
  await catalog.recheck(entry);
  return catalog.tools(catalog.entry(server)).length;
}
