import { chmodSync, closeSync, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { McpfindError, messageOf, systemCode } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { parseJson } from '../protocol/json.js';
import { ignore } from '../util/async.js';
import { makePrivateFolder } from '../util/files.js';
import { getOrCreate } from '../util/objects.js';
import { BadValueError, CompileError, checkPages, isDamage, toStoreError } from './damage.js';
import { type Connection, connect, loadVectorSearch } from './driver.js';

const WAL_TRIES = 500;

function versionOf(connection: Connection, known: number): number {
  const version = connection.prepare('PRAGMA user_version').pluck().get() as number;
  if (version <= known) return version;
  throw new McpfindError(
    'store',
    `${connection.name} was written by a newer version of mcpfind (format ${version}; this one reads up to ${known}) ` +
      'and is left untouched. Upgrade mcpfind, or set MCPFIND_HOME to another folder.',
  );
}

/** Makes the file private. It never opens an existing file, since closing it would drop this process's SQLite locks. */
function keepPrivate(path: string, onCreate?: () => void): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
    onCreate?.();
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
    // A file that was restored from a backup may be readable by other users.
    const { mode, uid } = statSync(path);
    if (mode & 0o077 && uid === process.getuid?.()) chmodSync(path, 0o600);
  }
}

/** Retries by itself, since SQLite ignores the busy timeout when several processes switch to WAL at once. */
function switchToWal(connection: Connection): void {
  for (let tries = 1; ; tries++) {
    try {
      connection.exec('PRAGMA journal_mode = WAL');
      return;
    } catch (error) {
      if (tries === WAL_TRIES || !systemCode(error)?.startsWith('SQLITE_BUSY')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}

/** Runs the migrations that the database lacks. A migration's number is its position in the list, starting at 1. */
function migrate(connection: Connection, migrations: string[]): void {
  const version = versionOf(connection, migrations.length);
  switchToWal(connection);
  // The system caches the file for all processes, so each needs only a small cache of its own.
  connection.exec('PRAGMA synchronous = NORMAL; PRAGMA cache_size = -512');
  if (version === migrations.length) return;
  connection
    .transaction(() => {
      // Read the version again under the lock, since another process may have migrated first.
      for (const sql of migrations.slice(versionOf(connection, migrations.length))) connection.exec(sql);
      connection.exec(`PRAGMA user_version = ${migrations.length}`);
    })
    .immediate();
}

export const pathOfGeneration = (folder: string, name: string, generation: number): string =>
  join(folder, generation === 1 ? `${name}.db` : `${name}.${generation}.db`);

export function newestGeneration(folder: string, name: string): number {
  const numbered = new RegExp(`^${name}\\.(\\d+)\\.db$`);
  return Math.max(1, ...readdirSync(folder).map((file) => Number(numbered.exec(file)?.[1] ?? 1)));
}

interface DatabaseSpec {
  /** Without a folder, the database is kept in memory. */
  folder?: string;
  name: string;
  migrations: string[];
  /** SQL that runs at each opening, to create tables that earlier releases don't know and can ignore. */
  additions?: string;
  vectors?: boolean;
  /** True if the contents can be rebuilt. The file is then also replaced if it lacks a table or holds invalid JSON. */
  disposable?: boolean;
  onCreate?(): void;
  /** Called after a new file has replaced a damaged file, to copy from the damaged file or delete it. */
  afterDamage?(damagedPath: string, fresh: Connection): void;
}

/**
 * A SQLite file that many processes share, and that replaces itself when it is damaged. The replacement gets the next
 * number (`index.db`, `index.2.db`): deleting or renaming a file that others have open is unsafe, and on Windows fails.
 */
export class Database {
  /** Increases each time the file is replaced. Row ids from an earlier generation are invalid. */
  generation = 1;
  hasVectorSearch = false;
  private touches = 0;
  private isNested = false;
  private connection!: Connection;
  private readonly statements = new Map<string, Sqlite.Statement>();

  constructor(
    private readonly spec: DatabaseSpec,
    private readonly log: Logger,
  ) {
    const openNewest = (): void => {
      this.generation = this.newestGeneration();
      this.open();
    };
    try {
      this.runOrReplace(openNewest, ignore);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get path(): string {
    const { folder, name } = this.spec;
    return folder === undefined ? ':memory:' : pathOfGeneration(folder, name, this.generation);
  }

  /** A value that changes when another process writes to the database, or when this process calls `touch`. */
  get version(): string {
    const version = this.value('PRAGMA data_version');
    return `${this.generation} ${version} ${this.touches}`;
  }

  /** Changes `version` after a write by this process. SQLite's `data_version` covers only other connections' writes. */
  touch(): void {
    this.touches++;
  }

  all<Row>(sql: string, ...params: unknown[]): Row[] {
    return this.withRecovery(() => this.prepare(sql).all(...params) as Row[]);
  }

  get<Row>(sql: string, ...params: unknown[]): Row | undefined {
    return this.withRecovery(() => this.prepare(sql).get(...params) as Row | undefined);
  }

  /** The first column of each row. */
  values<T>(sql: string, ...params: unknown[]): T[] {
    return this.withRecovery(() => this.prepareFirstColumn(sql).all(...params) as T[]);
  }

  value<T>(sql: string, ...params: unknown[]): T | undefined {
    return this.values<T>(sql, ...params)[0];
  }

  /** Parses the first value as JSON. Invalid JSON is treated as possible damage, which SQLite itself can't notice. */
  json<T>(sql: string, ...params: unknown[]): T | undefined {
    return this.withRecovery(() => {
      const text = this.prepareFirstColumn(sql).get(...params);
      try {
        return typeof text === 'string' ? (parseJson(text) as T) : undefined;
      } catch (error) {
        throw error instanceof SyntaxError ? new BadValueError() : error;
      }
    });
  }

  run(sql: string, ...params: unknown[]): Sqlite.RunResult {
    return this.withRecovery(() => this.prepare(sql).run(...params));
  }

  transaction<T>(work: () => T): T {
    return this.withRecovery(() => this.connection.transaction(work).immediate());
  }

  /** Runs `work`. If the file turns out to be damaged, replaces the file and repeats the outermost `work` once. */
  withRecovery<T>(work: () => T): T {
    if (this.isNested) return work();
    this.isNested = true;
    try {
      return this.runOrReplace(work, work);
    } finally {
      this.isNested = false;
    }
  }

  /** Reads every page, so that damage is found now and not in the middle of a search. */
  verify(): void {
    this.withRecovery(() => checkPages(this.connection));
  }

  close(): void {
    this.statements.clear();
    this.connection?.close();
  }

  private prepare(sql: string): Sqlite.Statement {
    try {
      return getOrCreate(this.statements, sql, () => this.connection.prepare(sql));
    } catch (error) {
      throw new CompileError(sql, error);
    }
  }

  private prepareFirstColumn(sql: string): Sqlite.Statement {
    return this.prepare(sql).pluck();
  }

  private newestGeneration(): number {
    const { folder, name } = this.spec;
    if (folder === undefined) return 1;
    makePrivateFolder(folder);
    return newestGeneration(folder, name);
  }

  private open(): void {
    if (this.spec.folder !== undefined) keepPrivate(this.path, this.spec.onCreate);
    this.connection = connect(this.path);
    this.hasVectorSearch = Boolean(this.spec.vectors) && loadVectorSearch(this.connection);
    migrate(this.connection, this.spec.migrations);
    this.connection.exec(this.spec.additions ?? '');
  }

  private runOrReplace<T>(work: () => T, afterReplacement: () => T): T {
    try {
      try {
        return work();
      } catch (error) {
        if (!isDamage(error, { ...this.spec, connection: this.connection })) throw error;
        this.replace(error);
        return afterReplacement();
      }
    } catch (error) {
      throw toStoreError(error, this.path);
    }
  }

  private replace(error: unknown): void {
    const damaged = this.path;
    this.close();
    this.generation = Math.max(this.generation + 1, this.newestGeneration());
    this.log.warn(`${damaged} is damaged (${messageOf(error)}). It is rebuilt as ${this.path}.`);
    this.open();
    this.spec.afterDamage?.(damaged, this.connection);
  }
}
