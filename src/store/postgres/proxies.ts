import { EventEmitter, once } from 'node:events';
import { hostname } from 'node:os';
import pLimit from 'p-limit';
import { ignore, within } from '../../util/async.js';
import type { Bus, ProxyStore, Reload } from '../state.js';
import type { Postgres } from './database.js';

/** A process id can't be checked on another machine, so a replica's row must be renewed often. */
const RENEW_MS = 3000;
const EXPIRED = "seen_at < now() - interval '10 seconds'";
/** Changes are written together, at most once a second. After a reload request, its sender waits, so they go sooner. */
const WRITE_DELAY_MS = 1000;
const CONFIRM_DELAY_MS = 50;
const CONFIRMING_MS = 3000;

interface Announcement {
  scopes: string[];
  state: object;
}

/** Keeps one row for each process, however many keys it serves. Reload requests are copied into memory as they come. */
export class PostgresProxies implements ProxyStore {
  private readonly own = new Map<string, Announcement>();
  private readonly host = hostname();
  /** Empty while this process has no row. */
  private written = '';
  private nextWrite?: { at: number; timer: NodeJS.Timeout };
  private readonly inTurn = pLimit(1);
  private readonly confirmations = new EventEmitter().setMaxListeners(0);
  private reloads: Reload[] = [];
  /** The requests up to this id were made before this process knew the database. They don't concern it. */
  private firstKnownId?: number;
  private confirmingUntil = 0;
  private isClosed = false;

  constructor(
    private readonly postgres: Postgres,
    private readonly bus: Bus,
  ) {
    const readReloads = (): Promise<void> => this.readReloads().catch(ignore);
    bus.subscribe('reload', readReloads);
    bus.subscribe('reloaded', () => this.confirmations.emit('confirmed'));
    bus.onReconnect(() => {
      void readReloads();
      this.writeWithin(0);
    });
  }

  announce(id: string, scopes: string[], state: object): void {
    this.own.set(id, { scopes, state: { ...state, host: this.host, replica: this.bus.id } });
    this.writeWithin(this.isConfirming || !this.written ? CONFIRM_DELAY_MS : WRITE_DELAY_MS);
  }

  withdraw(id: string): void {
    if (this.own.delete(id)) this.writeWithin(WRITE_DELAY_MS);
  }

  /** While the database is down, only the proxies of this process are known. */
  async running<State>(scopes: string[]): Promise<State[]> {
    const sql = `SELECT proxies FROM mcpfind_replicas WHERE id <> $1 AND NOT ${EXPIRED} ORDER BY id`;
    const rows = await this.postgres.query<{ proxies: string }>(sql, this.bus.id).catch(() => []);
    return [...this.own.values(), ...rows.flatMap(({ proxies }): Announcement[] => JSON.parse(proxies))]
      .filter((proxy) => proxy.scopes.some((scope) => scopes.includes(scope)))
      .map(({ state }) => state as State);
  }

  async requestReload(scope: string, server: string): Promise<number> {
    await this.readReloads();
    // With the lock, requests become visible in the order of their ids.
    const [row] = await this.postgres.withLock('reloads', (query) =>
      query<{ id: number }>(
        `INSERT INTO mcpfind_reloads (target) VALUES ($1)
         ON CONFLICT (target) DO UPDATE SET id = excluded.id RETURNING id`,
        JSON.stringify({ scope, server }),
      ),
    );
    await Promise.all([this.bus.publish('reload', {}), this.readReloads()]);
    return row?.id ?? 0;
  }

  reloadsAfter(id: number): Reload[] {
    return this.reloads.filter((reload) => reload.id > id);
  }

  async waitForProxies(isDone: () => Promise<boolean>, ms: number): Promise<boolean> {
    const timeout = AbortSignal.timeout(ms);
    while (!timeout.aborted) {
      const confirmed = once(this.confirmations, 'confirmed', { signal: timeout }).catch(ignore);
      if (await isDone()) return true;
      await within(ms, confirmed);
    }
    return false;
  }

  async close(): Promise<void> {
    this.own.clear();
    this.isClosed = true;
    await this.write();
  }

  private get isConfirming(): boolean {
    return Date.now() < this.confirmingUntil;
  }

  private readReloads(): Promise<void> {
    return this.inTurn(async () => {
      const sql = 'SELECT id, target FROM mcpfind_reloads ORDER BY id';
      const rows = await this.postgres.query<{ id: number; target: string }>(sql);
      this.firstKnownId ??= rows.at(-1)?.id ?? 0;
      const { firstKnownId } = this;
      this.reloads = rows.flatMap(({ id, target }) => (id > firstKnownId ? { id, ...JSON.parse(target) } : []));
      if (this.reloads.length > 0) this.confirmingUntil = Date.now() + CONFIRMING_MS;
    });
  }

  private writeWithin(ms: number): void {
    const at = Date.now() + ms;
    if (this.isClosed || (this.nextWrite && this.nextWrite.at <= at)) return;
    clearTimeout(this.nextWrite?.timer);
    this.nextWrite = { at, timer: setTimeout(() => this.write(), ms).unref() };
  }

  /** A failure is ignored, since the next renewal makes up for it. */
  private async write(): Promise<void> {
    clearTimeout(this.nextWrite?.timer);
    this.nextWrite = undefined;
    if (this.own.size > 0) this.writeWithin(RENEW_MS);
    await this.inTurn(() => (this.own.size > 0 ? this.writeRow() : this.deleteRow())).catch(ignore);
  }

  private async writeRow(): Promise<void> {
    const { query } = this.postgres;
    const proxies = JSON.stringify([...this.own.values()]);
    const renew = 'UPDATE mcpfind_replicas SET seen_at = now() WHERE id = $1 RETURNING id';
    if (proxies === this.written && (await query(renew, this.bus.id)).length > 0) return;
    if (!this.written) await query(`DELETE FROM mcpfind_replicas WHERE ${EXPIRED}`);
    const upsert = `INSERT INTO mcpfind_replicas VALUES ($1, now(), $2)
                    ON CONFLICT (id) DO UPDATE SET seen_at = now(), proxies = excluded.proxies`;
    await query(upsert, this.bus.id, proxies);
    this.written = proxies;
    this.confirm();
  }

  private async deleteRow(): Promise<void> {
    if (!this.written) return;
    await this.postgres.query('DELETE FROM mcpfind_replicas WHERE id = $1', this.bus.id);
    this.written = '';
    this.confirm();
  }

  private confirm(): void {
    if (!this.isConfirming) return;
    this.confirmations.emit('confirmed');
    void this.bus.publish('reloaded', {});
  }
}
