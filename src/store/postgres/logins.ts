import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../../log/logger.js';
import { ignore, until } from '../../util/async.js';
import { getOrCreate } from '../../util/objects.js';
import type { Bus, LoginChange, LoginStore } from '../state.js';
import { Cipher } from './cipher.js';
import type { Postgres, Query } from './database.js';

const TOPIC = 'login';
/** How long to wait for a process that lost its lock during a refresh, and may be about to store the new token. */
const CLAIM_WAIT_MS = 5000;
const RETRY_MS = 200;
const EXIT_WAIT_MS = 5000;
const NOW = '(extract(epoch FROM clock_timestamp()) * 1000)::bigint';

/** An encrypted value. Null means that there is no login. */
type Value = string | null;
type Row = { value: Value; claimed_by: string | null };

interface Cached {
  /** What was last seen. It is used while the database is down. */
  known?: Value;
  /** Absent if the row may have changed. */
  current?: Promise<Value>;
}

/** The id of a user's own login has one more part. */
const PERSONAL_ID = /\..*\./;

/** Stores logins encrypted. Reads come from a cache, which messages between the replicas keep current. */
export class PostgresLogins implements LoginStore {
  private readonly cipher: Cipher;
  private readonly cache = new Map<string, Cached>();
  /** Changes that the database did not take, each with the value that it replaces. */
  private readonly unsaved = new Map<string, { before: Value; after: string }>();
  private readonly queues = new Map<string, Promise<unknown>>();
  private hasSharedLogins = false;
  private isClosed = false;

  constructor(
    private readonly postgres: Postgres,
    private readonly bus: Bus,
    private readonly log: Logger,
    secret?: string,
  ) {
    this.cipher = new Cipher(secret);
    bus.subscribe<{ id: string }>(TOPIC, ({ id }) => {
      if (PERSONAL_ID.test(id) && !this.cache.has(id)) return;
      this.cache.set(id, { known: this.cache.get(id)?.known });
      this.valueOf(id).catch(ignore);
    });
    bus.onReconnect(() => void this.catchUp().catch(ignore));
  }

  async read(id: string): Promise<string | undefined> {
    return this.decrypt(id, this.unsaved.get(id)?.after ?? (await this.valueOf(id)));
  }

  /** If the database fails after `change`, this rejects, but the result is used here and stored as soon as possible. */
  update(id: string, change: LoginChange): Promise<void> {
    return this.inTurn(id, async () => {
      await this.requireWritable();
      await this.save(id);
      const waitUntil = Date.now() + CLAIM_WAIT_MS;
      while (!(await this.tryUpdate(id, change, Date.now() < waitUntil))) await sleep(RETRY_MS);
    });
  }

  /** The row stays without a value, so that a repeated import doesn't undo a logout. */
  delete(id: string): Promise<boolean> {
    return this.inTurn(id, async () => {
      const existed = await this.locked(id, async (query, { value }) => {
        await write(query, id, null);
        return value !== null;
      });
      await this.announce(id, null);
      return existed;
    });
  }

  /** Stores a login from elsewhere, unless the row has changed since `changedAt`. Returns whether it did. */
  async import(id: string, json: string, changedAt: number): Promise<boolean> {
    const value = this.cipher.encrypt(id, json);
    const sql = `INSERT INTO mcpfind_logins AS old VALUES ($1, $2, $3) ON CONFLICT (id)
                 DO UPDATE SET value = $2, changed_at = $3 WHERE old.changed_at < $3 RETURNING id`;
    const rows = await this.locked(id, (query, row) => {
      // A login that was stored with another key must not be overwritten.
      this.decrypt(id, row.value);
      return query(sql, id, value, changedAt);
    });
    if (rows.length > 0) await this.announce(id, value);
    return rows.length > 0;
  }

  async requireWritable(): Promise<void> {
    this.cipher.key();
    await this.postgres.requireUp();
  }

  async flush(): Promise<void> {
    await Promise.all(this.queues.values());
    const isSaved = this.unsaved.size === 0 || (await until(() => this.unsaved.size === 0, EXIT_WAIT_MS));
    if (!isSaved) this.log.warn('A renewed token could not be stored in PostgreSQL. Its server may need a new login.');
    this.isClosed = true;
  }

  /**
   * A lock ends with its connection, even while its holder is refreshing a token. So the holder also leaves a claim,
   * which outlasts a failure. Returns false if `mayWait` is set and another process has left one.
   */
  private async tryUpdate(id: string, change: LoginChange, mayWait: boolean): Promise<boolean> {
    let failure: { error: unknown } | undefined;
    const outcome = await this.locked(id, async (query, { value: before, claimed_by }) => {
      if (mayWait && claimed_by && claimed_by !== this.bus.id) return undefined;
      const stored = this.decrypt(id, before);
      const claim = 'UPDATE mcpfind_logins SET claimed_by = $2 WHERE id = $1';
      if (before) await this.postgres.query(claim, id, this.bus.id);
      const json = await change(stored).catch((error) => {
        failure = { error };
      });
      const after = typeof json === 'string' ? this.cipher.encrypt(id, json) : undefined;
      if (after) this.unsaved.set(id, { before, after });
      await (after ? write(query, id, after) : query(claim, id, null));
      return { before, after };
    }).catch((error) => {
      if (this.unsaved.has(id)) void this.saveLater(id);
      throw error;
    });
    if (outcome?.after) await this.announce(id, outcome.after);
    else if (outcome && this.cache.get(id)?.known !== outcome.before) this.cache.set(id, { known: outcome.before });
    if (failure) throw failure.error;
    return outcome !== undefined;
  }

  private async saveLater(id: string): Promise<void> {
    while (this.unsaved.has(id) && !this.isClosed) {
      await sleep(RETRY_MS, undefined, { ref: false });
      await this.inTurn(id, () => this.save(id)).catch(ignore);
    }
  }

  /** Stores an unsaved change. A login or logout that has happened meanwhile wins. */
  private async save(id: string): Promise<void> {
    const unsaved = this.unsaved.get(id);
    if (!unsaved) return;
    const saved = await this.locked(id, async (query, { value }) => {
      if (value !== unsaved.before) return value;
      await write(query, id, unsaved.after);
      return unsaved.after;
    });
    await this.announce(id, saved);
  }

  private async announce(id: string, value: Value): Promise<void> {
    this.unsaved.delete(id);
    // The row is read again, since another process may have changed it as soon as the lock had ended.
    this.cache.set(id, { known: value });
    await Promise.all([this.bus.publish(TOPIC, { id }), this.valueOf(id)]);
  }

  private async valueOf(id: string): Promise<Value> {
    // Without this, a server that needs no login could not be called for the first time while the database is down.
    const isMissing = this.hasSharedLogins && !PERSONAL_ID.test(id);
    const cached = getOrCreate(this.cache, id, (): Cached => (isMissing ? { known: null } : {}));
    cached.current ??= rowOf(this.postgres.query, id).then(({ value }) => value);
    try {
      cached.known = await cached.current;
    } catch (error) {
      cached.current = undefined;
      if (cached.known === undefined) throw error;
    }
    return cached.known;
  }

  /** Messages may have been missed, so each row is read again on its next use. */
  private async catchUp(): Promise<void> {
    for (const [id, { known }] of this.cache) this.cache.set(id, { known });
    const sql = 'SELECT id, value FROM mcpfind_logins WHERE id !~ $1';
    for (const { id, value } of await this.postgres.query<Row & { id: string }>(sql, PERSONAL_ID.source))
      if (!this.cache.get(id)?.current) this.cache.set(id, { known: value });
    this.hasSharedLogins = true;
  }

  private locked<T>(id: string, work: (query: Query, row: Row) => Promise<T>): Promise<T> {
    return this.postgres.withLock(`login ${id}`, async (query) => work(query, await rowOf(query, id)));
  }

  /** A process that waits for a lock holds a connection, so its own changes of a login wait here instead. */
  private inTurn<T>(id: string, work: () => Promise<T>): Promise<T> {
    const result = (this.queues.get(id) ?? Promise.resolve()).then(work);
    const done: Promise<unknown> = result
      .catch(ignore)
      .then(() => this.queues.get(id) === done && this.queues.delete(id));
    this.queues.set(id, done);
    return result;
  }

  private decrypt(id: string, value: Value): string | undefined {
    return value === null ? undefined : this.cipher.decrypt(id, value);
  }
}

async function rowOf(query: Query, id: string): Promise<Row> {
  const [row] = await query<Row>('SELECT value, claimed_by FROM mcpfind_logins WHERE id = $1', id);
  return row ?? { value: null, claimed_by: null };
}

function write(query: Query, id: string, value: Value): Promise<unknown> {
  const sql = `INSERT INTO mcpfind_logins VALUES ($1, $2, ${NOW})
               ON CONFLICT (id) DO UPDATE SET value = $2, changed_at = excluded.changed_at, claimed_by = NULL`;
  return query(sql, id, value);
}
