import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '../log/logger.js';
import { Database } from './database.js';
import { type Connection, connect, keepAlive } from './driver.js';
import { SqliteEvents } from './events.js';
import { LeaseStore } from './leases.js';
import { ListingStore } from './listings.js';
import { LoginFiles } from './login-files.js';
import { MemoryRates, MemoryRecords, NO_BUS } from './memory.js';
import { INDEX_ADDITIONS, INDEX_MIGRATIONS, LOG_MIGRATIONS, STATE_MIGRATIONS } from './migrations.js';
import { SqlitePins } from './pins.js';
import { PostgresBus } from './postgres/bus.js';
import { Postgres } from './postgres/database.js';
import { PostgresEvents } from './postgres/events.js';
import { PostgresLogins } from './postgres/logins.js';
import { PostgresPins } from './postgres/pins.js';
import { PostgresProxies } from './postgres/proxies.js';
import { PostgresRates } from './postgres/rates.js';
import { PostgresRecords } from './postgres/records.js';
import { PostgresResults } from './postgres/results.js';
import { PostgresUsage } from './postgres/usage.js';
import { SqliteProxies } from './proxies.js';
import { ResultFiles } from './results.js';
import { ScopeStore } from './scopes.js';
import { ServerLogStore } from './server-logs.js';
import { StandbyRecords } from './standby-records.js';
import type {
  Bus,
  EventStore,
  LoginStore,
  PinStore,
  ProxyStore,
  RateStore,
  RecordStore,
  ResultStorage,
  UsageStore,
} from './state.js';
import { SqliteUsage } from './usage.js';
import { VectorStore } from './vectors.js';

function discard(path: string): void {
  try {
    for (const suffix of ['', '-wal', '-shm']) rmSync(path + suffix, { force: true });
  } catch {
    // Windows can't delete a file that another process has open. Leaving the file only wastes space.
  }
}

/** Copies the rows that are still readable. The damaged file is kept, so that the user can try a recovery tool. */
function salvage(path: string, fresh: Connection): void {
  const damaged = connect(path, { readonly: true });
  const tables = fresh.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite_%'");
  for (const table of tables.pluck().all()) {
    try {
      const rows = damaged.prepare<[], unknown[]>(`SELECT * FROM ${table}`).raw();
      const insert = fresh.prepare(`INSERT OR IGNORE INTO ${table} VALUES (${rows.columns().map(() => '?')})`);
      for (const row of keepAlive(rows.iterate())) insert.run(row);
    } catch {
      // Each table is read up to its first bad page.
    }
  }
  damaged.close();
}

/**
 * Opens mcpfind's databases, and holds a store for each kind of data. The index is a separate file, so that
 * damaging or rebuilding it can't affect the state, which can't be rebuilt.
 */
export class Store {
  readonly listings: ListingStore;
  readonly vectors: VectorStore;
  readonly leases: LeaseStore;
  readonly pins: PinStore;
  readonly proxies: ProxyStore;
  readonly standby: StandbyRecords;
  readonly scopes: ScopeStore;
  readonly events: EventStore;
  readonly serverLogs: ServerLogStore;
  readonly results: ResultStorage;
  readonly usageHistory: UsageStore;
  /** Replaces `usageHistory` when the config has `mfu_persist = false`. */
  readonly usageInMemory: UsageStore;
  readonly index: Database;
  readonly state: Database;
  readonly records: RecordStore;
  readonly rates: RateStore;
  readonly bus: Bus;
  readonly logins: LoginStore;
  readonly loginFiles: LoginFiles;
  /** Present with `database_url`. */
  readonly postgres?: Postgres;
  private readonly memory: Database;

  constructor(
    folders: { state: string; cache: string },
    log: Logger,
    database?: { url: string; encryptionKey?: string },
  ) {
    const postgres = database && new Postgres(database.url, log);
    this.postgres = postgres;
    this.bus = postgres ? new PostgresBus(postgres, log) : NO_BUS;
    this.records = postgres ? new PostgresRecords(postgres) : new MemoryRecords();
    this.rates = postgres ? new PostgresRates(postgres) : new MemoryRates();

    const state = { name: 'state', migrations: STATE_MIGRATIONS };
    const index = {
      name: 'index',
      migrations: INDEX_MIGRATIONS,
      additions: INDEX_ADDITIONS,
      vectors: true,
      disposable: true,
    };
    this.standby = new StandbyRecords(folders.state);
    const onChange = (): void => this.standby.markCatalogChanged();
    // A new file may get the inode of a deleted one, so a snapshot can't tell them apart by itself.
    this.state = new Database({ ...state, folder: folders.state, afterDamage: salvage, onCreate: onChange }, log);
    this.index = new Database({ ...index, folder: folders.cache, afterDamage: discard, onCreate: onChange }, log);
    this.memory = new Database(state, log);
    this.listings = new ListingStore(this.index, onChange);
    this.vectors = new VectorStore(this.index);
    this.leases = new LeaseStore(this.state);
    this.loginFiles = new LoginFiles(join(folders.state, 'credentials'), this.leases);
    this.logins = postgres ? new PostgresLogins(postgres, this.bus, log, database?.encryptionKey) : this.loginFiles;
    this.pins = postgres ? new PostgresPins(postgres, this.bus, onChange) : new SqlitePins(this.state, onChange);
    this.proxies = postgres ? new PostgresProxies(postgres, this.bus) : new SqliteProxies(this.state);
    this.scopes = new ScopeStore(this.state);
    this.events = postgres
      ? new PostgresEvents(postgres, log)
      : new SqliteEvents(this.state, () => this.standby.takeEvents());
    const logs = { name: 'logs', migrations: LOG_MIGRATIONS, disposable: true, afterDamage: discard };
    this.serverLogs = new ServerLogStore(() => new Database({ ...logs, folder: folders.state }, log));
    this.results = postgres ? new PostgresResults(postgres, log) : new ResultFiles(join(folders.cache, 'results'));
    this.usageHistory = postgres ? new PostgresUsage(postgres, this.bus, log) : new SqliteUsage(this.state);
    this.usageInMemory = new SqliteUsage(this.memory);
  }

  /** Resolves when the first attempt to reach PostgreSQL has ended. */
  get ready(): Promise<void> {
    return this.postgres?.ready ?? Promise.resolve();
  }

  /** False while PostgreSQL can't be reached. */
  get isAvailable(): boolean {
    return this.postgres?.isUp ?? true;
  }

  async close(): Promise<void> {
    for (const database of [this.index, this.state, this.memory, this.serverLogs]) database.close();
    if (this.pins instanceof PostgresPins) await this.pins.close();
    if (this.proxies instanceof PostgresProxies) await this.proxies.close();
    await Promise.all([this.usageHistory.close?.(), this.events.close?.()]);
    if (this.bus instanceof PostgresBus) await this.bus.flush();
    await this.postgres?.close();
  }
}
