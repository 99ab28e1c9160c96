import { until } from '../util/async.js';
import { isAlive } from '../util/process.js';
import type { Database } from './database.js';
import type { ProxyStore, Reload } from './state.js';

/** How often each proxy renews its row. The process id alone is not enough, since ids are reused after a reboot. */
export const HEARTBEAT_MS = 30_000;
export const EXPIRY_MS = 3 * HEARTBEAT_MS;

export class SqliteProxies implements ProxyStore {
  constructor(private readonly db: Database) {}

  announce(id: string, scopes: string[], state: object): void {
    const row = [id, process.pid, JSON.stringify(scopes), Date.now(), JSON.stringify(state)];
    this.db.run('DELETE FROM proxies WHERE seen_at < ?', Date.now() - EXPIRY_MS);
    this.db.run('INSERT OR REPLACE INTO proxies VALUES (?, ?, ?, ?, ?)', ...row);
  }

  withdraw(id: string): void {
    this.db.run('DELETE FROM proxies WHERE id = ?', id);
  }

  async running<State>(scopes: string[]): Promise<State[]> {
    const rows = this.db.all<{ pid: number; state: string }>(
      `SELECT pid, state FROM proxies WHERE seen_at >= ?
       AND EXISTS (SELECT 1 FROM json_each(scopes) WHERE value IN (SELECT value FROM json_each(?))) ORDER BY pid, id`,
      Date.now() - EXPIRY_MS,
      JSON.stringify(scopes),
    );
    return rows.filter(({ pid }) => isAlive(pid)).map(({ state }) => JSON.parse(state));
  }

  async requestReload(scope: string, server: string): Promise<number> {
    return Number(this.db.run('INSERT OR REPLACE INTO reloads VALUES (NULL, ?, ?)', scope, server).lastInsertRowid);
  }

  reloadsAfter(id: number): Reload[] {
    return this.db.all('SELECT * FROM reloads WHERE id > ? ORDER BY id', id);
  }

  waitForProxies(isDone: () => Promise<boolean>, ms: number): Promise<boolean> {
    return until(isDone, ms);
  }
}
