import { isAlive } from '../util/process.js';
import type { Database } from './database.js';

/** How often each proxy renews its row. The process id alone is not enough, since ids are reused after a reboot. */
export const HEARTBEAT_MS = 30_000;
export const EXPIRY_MS = 3 * HEARTBEAT_MS;

interface Reload {
  id: number;
  scope: string;
  server: string;
}

/** Lets mcpfind's processes see which proxies are running, and ask those proxies to restart a server. */
export class ProxyStore {
  constructor(private readonly db: Database) {}

  announce(id: string, scopes: string[], state: object): void {
    const row = [id, process.pid, JSON.stringify(scopes), Date.now(), JSON.stringify(state)];
    this.db.run('DELETE FROM proxies WHERE seen_at < ?', Date.now() - EXPIRY_MS);
    this.db.run('INSERT OR REPLACE INTO proxies VALUES (?, ?, ?, ?, ?)', ...row);
  }

  withdraw(id: string): void {
    this.db.run('DELETE FROM proxies WHERE id = ?', id);
  }

  /** Returns the announced state of each running proxy that has one of these scopes. */
  running<State>(scopes: string[]): State[] {
    const rows = this.db.all<{ pid: number; state: string }>(
      `SELECT pid, state FROM proxies WHERE seen_at >= ?
       AND EXISTS (SELECT 1 FROM json_each(scopes) WHERE value IN (SELECT value FROM json_each(?))) ORDER BY pid, id`,
      Date.now() - EXPIRY_MS,
      JSON.stringify(scopes),
    );
    return rows.filter(({ pid }) => isAlive(pid)).map(({ state }) => JSON.parse(state));
  }

  /** Returns the request's id. With empty names, the proxies only read their configs again. */
  requestReload(scope: string, server: string): number {
    return Number(this.db.run('INSERT OR REPLACE INTO reloads VALUES (NULL, ?, ?)', scope, server).lastInsertRowid);
  }

  reloadsAfter(id: number): Reload[] {
    return this.db.all('SELECT * FROM reloads WHERE id > ? ORDER BY id', id);
  }
}
