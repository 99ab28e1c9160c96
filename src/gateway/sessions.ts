import { HttpError } from '../http/listener.js';

const MAX_SESSIONS = 500;
export const IDLE_MS = 60 * 60_000;

export interface HttpSession {
  close(): void;
}

type Entry = { httpSession: HttpSession; openRequests: number; timer?: NodeJS.Timeout };

/** The HTTP sessions of one key. Few clients end a session, so idle ones expire or are evicted for new ones. */
export class HttpSessions {
  /** Least recently used first. */
  private readonly entries = new Map<string, Entry>();

  get size(): number {
    return this.entries.size;
  }

  has(id: string): boolean {
    return this.entries.has(id);
  }

  /** If there is no room, the session is closed, and the error for its client is thrown. */
  add(id: string, httpSession: HttpSession): void {
    if (!this.makeRoom()) {
      httpSession.close();
      throw new HttpError(429, `There are ${MAX_SESSIONS} sessions in use. Close one.`, { 'retry-after': '10' });
    }
    this.entries.set(id, { httpSession, openRequests: 0 });
  }

  /** Returns the session, which counts as in use until `ended` resolves. */
  use<V extends HttpSession>(id: string, ended: Promise<void>): V | undefined {
    const entry = this.entries.get(id);
    if (!entry) return undefined;
    this.entries.delete(id);
    this.entries.set(id, entry);
    entry.openRequests++;
    clearTimeout(entry.timer);
    void ended.then(() => {
      if (--entry.openRequests === 0 && this.entries.get(id) === entry)
        entry.timer = setTimeout(() => this.end(id), IDLE_MS).unref();
    });
    return entry.httpSession as V;
  }

  end(id: string): void {
    const entry = this.entries.get(id);
    this.entries.delete(id);
    clearTimeout(entry?.timer);
    entry?.httpSession.close();
  }

  close(): void {
    for (const id of this.entries.keys()) this.end(id);
  }

  private makeRoom(): boolean {
    if (this.entries.size < MAX_SESSIONS) return true;
    const idle = [...this.entries].find(([, { openRequests }]) => openRequests === 0);
    if (idle) this.end(idle[0]);
    return idle !== undefined;
  }
}
