import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DatabaseConfig, SHARED_SCOPE } from '../config/database.js';
import { parseConfigFile } from '../config/files/parse.js';
import { type Config, type ConfigRequest, loadConfig } from '../config/load.js';
import type { Paths } from '../config/paths.js';
import { BUILTIN_NAME } from '../config/schema.js';
import { McpfindError } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { LoginFiles } from '../store/login-files.js';
import {
  announceUsage,
  importChoices,
  importEvents,
  importResults,
  importUsage,
} from '../store/postgres/import-history.js';
import { PostgresLogins } from '../store/postgres/logins.js';
import { importPins } from '../store/postgres/pins.js';
import { rowsByScope, snapshotState } from '../store/snapshot.js';
import { Store } from '../store/store.js';
import { plural } from '../util/text.js';
import { importLogins, loginsToImport } from './import-logins.js';

/** What `mcpfind migrate --json` prints. */
export interface Migration {
  /** The SQLite file, or null if this machine has none. */
  source: string | null;
  /** What this run has added. */
  copied: Record<'usage' | 'choices' | 'pins' | 'events' | 'results' | 'logins', number>;
  /** What stays behind, since it belongs to other configs. */
  left: { configs: { scope: string; rows: number }[]; logins: number };
}

interface Options {
  database: DatabaseConfig;
  /** Whether to treat the rows of every config as this one's. */
  all: boolean;
  log: Logger;
}

const isLogin = (id: string): boolean => id.endsWith('.json');

/** Unlike `config.servers`, this includes the servers that the active profile leaves out. */
const serversIn = ({ files }: Config): { name: string }[] =>
  files.flatMap((path) => parseConfigFile(readFileSync(path, 'utf8'), path).servers);

async function copyState(
  store: Store,
  config: Config,
  paths: Paths,
  { database, all }: Options,
): Promise<Omit<Migration, 'source'>> {
  const { state, postgres, logins } = store;
  if (!postgres || !(logins instanceof PostgresLogins)) throw new Error('The store has no database.');
  const stored = rowsByScope(state).filter(({ scope }) => scope !== BUILTIN_NAME);
  const others = stored.filter(({ scope }) => !config.scopes.includes(scope));
  const scopes = [...(all ? others.map(({ scope }) => scope) : []), ...config.scopes];
  const files = new LoginFiles(join(paths.state, 'credentials'), store.leases);
  const owner = { scopes, servers: serversIn(config), profiles: config.profiles };
  const loginCount = [...loginsToImport(files, owner).values()].filter(isLogin).length;
  if (loginCount > 0 && !database.encryptionKey)
    throw new McpfindError(
      'config',
      `Nothing was copied: the state has ${plural(loginCount, 'OAuth login')}, and tokens are encrypted in PostgreSQL. ` +
        'Set MCPFIND_ENCRYPTION_KEY to the key that the replicas use. "openssl rand -base64 32" makes a new one.',
    );
  await postgres.requireUp();

  // Logins come first, since they fail if the database has some that were encrypted with another key.
  const copied = {
    usage: 0,
    choices: 0,
    pins: 0,
    events: 0,
    results: 0,
    logins: await importLogins(files, logins, owner),
  };
  // A tool keeps its first pin, and the highest file defines a server that several files name.
  for (const wanted of scopes.toReversed())
    copied.pins += await importPins(state, postgres, (scope) => (scope === wanted ? SHARED_SCOPE : undefined));
  const transfer = {
    state,
    postgres,
    scopeFor: (scope: string) => (scopes.includes(scope) ? SHARED_SCOPE : undefined),
  };
  copied.usage = await importUsage(transfer);
  copied.choices = await importChoices(transfer);
  copied.events = await importEvents(transfer);
  copied.results = await importResults(join(paths.cache, 'results'), postgres);
  await announceUsage(state, store.bus);
  return { copied, left: { configs: all ? [] : others, logins: files.ids().filter(isLogin).length - loginCount } };
}

/** Copies this machine's state to PostgreSQL. It works on a snapshot, so proxies may go on using the state meanwhile. */
export async function migrateState(request: ConfigRequest, options: Options): Promise<Migration> {
  // Without a database, each file has the scope under which SQLite keeps its rows.
  const config = loadConfig({ ...request, proxy: { database_url: undefined } });
  const folder = mkdtempSync(join(tmpdir(), 'mcpfind-migrate-'));
  let store: Store | undefined;
  try {
    const source = snapshotState(request.paths.state, folder) ?? null;
    store = new Store({ state: folder, cache: folder }, options.log, options.database);
    return { source, ...(await copyState(store, config, request.paths, options)) };
  } finally {
    await store?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}
