import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as Pg from 'pg';
import { McpfindError, reasonOf, SharedStateError, systemCode } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { deferred, ignore, once } from '../../util/async.js';
import { MIGRATIONS } from './schema.js';
import { withStrictTls, withTlsFix } from './tls.js';

export const CHANNEL = 'mcpfind';
const MAX_CONNECTIONS = 10;
/** A lock keeps its connection while it is held, so locks have a pool of their own. */
const MAX_LOCKS = 20;
const CONNECT_MS = 3000;
const STATEMENT_MS = 20_000;
const LOCK_WAIT_MS = 60_000;
const PING_EVERY_MS = 1000;
const PING_WAIT_MS = 2000;
const RETRY_MS = 500;
const RESTART_MS = 10_000;
const BIGINT = 20;
const INSUFFICIENT_PRIVILEGE = '42501';
/** A machine that loses power closes no connection. Without this limit, its locks would last for hours. */
const BEGIN = `BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${LOCK_WAIT_MS}`;

export type Query = <Row = Record<string, unknown>>(sql: string, ...params: unknown[]) => Promise<Row[]>;

/** PostgreSQL's text can hold neither a zero nor half of a surrogate pair. Use this for names, and JSON for exact data. */
export const storable = (text: string): string => text.toWellFormed().replaceAll('\0', '\ufffd');

/** Whether the server was not reached or is going away, as opposed to having refused one statement. */
function isConnectionFailure(error: unknown): boolean {
  const { severity, code = '' } = error as Pg.DatabaseError;
  return !severity || severity === 'FATAL' || /^(08|57P|25006)/.test(code);
}

/** Rewords the failures whose own message doesn't say what to change. */
function connectionProblem(error: unknown): string {
  const reason = reasonOf(error);
  if (reason.includes('client password must be')) return 'it asks for a password, and database_url has none';
  const isForbidden = systemCode(error) === INSUFFICIENT_PRIVILEGE;
  return isForbidden ? `${reason}. The user in database_url must own the database` : withTlsFix(reason);
}

/**
 * The connection to PostgreSQL. It runs the migrations, notices within seconds when the server is gone, and reconnects
 * by itself. While the server is down, every statement fails at once, so that no request waits for it.
 */
export class Postgres extends EventEmitter<{ up: []; stillDown: [error: Error]; notification: [payload: string] }> {
  private readonly firstAttempt = deferred();
  /** Resolves when the first attempt to connect has ended, whether it worked or not. */
  readonly ready = this.firstAttempt.promise;
  /** How many statements this process has sent for its work. The checks of the connection don't count. */
  statements = 0;
  /** When the server was last connected to. */
  connectedAt = 0;
  private problem?: string = 'it is still being connected to';
  /** Rejects the running statements when the server is found to be gone. */
  private readonly running = new Set<(error: Error) => void>();
  private readonly closing = new AbortController();
  private listener?: Pg.Client;
  private downSince = Date.now();
  private readonly driver = once(async () => {
    const { default: pg } = await import('pg');
    const types = new pg.TypeOverrides();
    types.setTypeParser(BIGINT, Number);
    const settings = { connectionString: withStrictTls(this.url), application_name: 'mcpfind', keepAlive: true, types };
    const pool = (max: number, waitMs: number): Pg.Pool =>
      new pg.Pool({ ...settings, max, connectionTimeoutMillis: waitMs, query_timeout: waitMs, allowExitOnIdle: true })
        .on('error', ignore)
        .on('connect', (client) => client.on('error', ignore));
    return {
      newClient: (): Pg.Client => new pg.Client({ ...settings, connectionTimeoutMillis: CONNECT_MS }),
      pool: pool(MAX_CONNECTIONS, STATEMENT_MS),
      lockPool: pool(MAX_LOCKS, LOCK_WAIT_MS),
    };
  });

  constructor(
    private readonly url: string,
    private readonly log: Logger,
  ) {
    super();
    this.setMaxListeners(0);
    void this.stayConnected();
  }

  get isUp(): boolean {
    return this.problem === undefined;
  }

  /** Throws the error that says why the database can't be used, if it can't. */
  async requireUp(): Promise<void> {
    await this.ready;
    if (this.problem) throw this.unavailable(this.problem);
  }

  /** Runs one statement. `bigint` columns are read as numbers. */
  readonly query: Query = async (sql, ...params) => {
    await this.requireUp();
    return this.send((await this.driver()).pool, sql, params);
  };

  async transaction<T>(work: (query: Query) => Promise<T>): Promise<T> {
    return this.inTransaction((await this.driver()).pool, work);
  }

  /** Runs `work` in a transaction while no other process holds this lock. The lock also ends if its process dies. */
  async withLock<T>(key: string, work: (query: Query) => Promise<T>): Promise<T> {
    return this.inTransaction((await this.driver()).lockPool, async (query) => {
      await query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', storable(`mcpfind ${key}`));
      return work(query);
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.markDown('mcpfind is stopping');
    const { pool, lockPool } = await this.driver();
    // A server that doesn't answer must not delay the exit.
    for (const connections of [this.listener, pool, lockPool]) connections?.end().catch(ignore);
  }

  private async inTransaction<T>(pool: Pg.Pool, work: (query: Query) => Promise<T>): Promise<T> {
    await this.requireUp();
    const client = await pool.connect().catch((error) => Promise.reject(this.explain(error)));
    const query: Query = (sql, ...params) => this.send(client, sql, params);
    try {
      await query(BEGIN);
      const result = await work(query);
      await query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls the transaction back, even if the server doesn't answer now.
      client.release(true);
      throw error;
    }
  }

  private send<Row>(connection: Pg.Pool | Pg.PoolClient, sql: string, params: unknown[]): Promise<Row[]> {
    this.statements++;
    return new Promise((resolve, reject) => {
      this.running.add(reject);
      connection
        .query(sql, params)
        .then(
          ({ rows }) => resolve(rows),
          (error) => reject(this.explain(error)),
        )
        .finally(() => this.running.delete(reject));
    });
  }

  private explain(error: unknown): McpfindError {
    const reason = this.log.redact(reasonOf(error));
    if (isConnectionFailure(error)) return this.unavailable(reason);
    return new McpfindError('store', `PostgreSQL refused a statement: ${reason}. Its log has the details.`);
  }

  private unavailable(reason: string): McpfindError {
    const fix = 'Try again in a moment. If this lasts, check the database and database_url.';
    return new SharedStateError('unavailable', `mcpfind's PostgreSQL database can't be used: ${reason}. ${fix}`);
  }

  private markDown(problem: string): void {
    this.problem = problem;
    for (const reject of this.running) reject(this.unavailable(problem));
    this.firstAttempt.resolve();
  }

  private async stayConnected(): Promise<void> {
    const { signal } = this.closing;
    for (let lastWarning = ''; !signal.aborted; await sleep(RETRY_MS, undefined, { ref: false })) {
      const error = await this.connectAndWatch().catch((error) => error);
      if (signal.aborted) return;
      const problem = this.log.redact(connectionProblem(error));
      if (this.isUp || problem !== lastWarning) this.log.warn(this.unavailable(problem).message);
      if (this.isUp) this.downSince = Date.now();
      lastWarning = problem;
      this.markDown(problem);
      if (Date.now() > this.downSince + RESTART_MS) this.emit('stillDown', this.unavailable(problem));
    }
  }

  /** Rejects when the connection is lost. The listening connection is also the one that checks the server. */
  private async connectAndWatch(): Promise<void> {
    const client = (await this.driver()).newClient();
    const lost = new Promise<never>((_, reject) => client.on('error', reject));
    lost.catch(ignore);
    this.listener = client.on('notification', ({ payload = '' }) => this.emit('notification', payload));
    try {
      await client.connect();
      await Promise.race([lost, migrate(client).then(() => client.query(`LISTEN ${CHANNEL}`))]);
      if (this.closing.signal.aborted) return;
      this.problem = undefined;
      this.connectedAt = Date.now();
      this.log.info('Connected to PostgreSQL.');
      this.firstAttempt.resolve();
      this.emit('up');
      await new Promise((_, reject) => {
        lost.catch(reject);
        this.keepPinging(client).catch(reject);
      });
    } finally {
      client.end().catch(ignore);
    }
  }

  private async keepPinging(client: Pg.Client): Promise<never> {
    for (;;) {
      await sleep(PING_EVERY_MS, undefined, { ref: false, signal: this.closing.signal });
      await client.query({ text: 'SELECT 1', query_timeout: PING_WAIT_MS } as Pg.QueryConfig);
    }
  }
}

/** Of replicas that start together, the first to get the lock runs the migrations. Newer tables are ignored. */
async function migrate(client: Pg.Client): Promise<void> {
  await client.query(`${BEGIN}; SELECT pg_advisory_xact_lock(hashtextextended('mcpfind migrations', 0))`);
  await client.query('CREATE TABLE IF NOT EXISTS mcpfind_migrations (number int PRIMARY KEY, ran_at timestamptz)');
  const { rowCount } = await client.query('SELECT FROM mcpfind_migrations');
  for (const [at, sql] of [...MIGRATIONS.entries()].slice(rowCount ?? 0)) {
    await client.query(sql);
    await client.query('INSERT INTO mcpfind_migrations VALUES ($1, now())', [at + 1]);
  }
  await client.query('COMMIT');
}
