import type { Database } from './database.js';

const MAX_EVENTS = 100_000;
/** `setup` and `doctor` set this variable when they start mcpfind to test it. Such a run is not the user's usage. */
export const PROBE_VARIABLE = 'MCPFIND_PROBE';

/** One line of the call log. It holds names and sizes, and never a query, an argument or a result. */
export interface Event {
  at: number;
  scope: string;
  agent: string;
  /** `listing` is a client's first `tools/list`. */
  kind: 'listing' | 'search' | 'schema' | 'call';
  server?: string;
  tool?: string;
  /**
   * For a call: `ok`, `cached`, `error` (the tool reported a failure), `cancelled`, or a `McpfindError` code. For a
   * listing: what the client sends to its model instead of definitions, if the client defers them.
   */
  outcome?: string;
  ms?: number;
  /** The length of the answer's text. `saved` is the number of characters that mcpfind removed from the answer. */
  chars: number;
  saved?: number;
  /** With PostgreSQL: the name of the host that recorded the event. */
  replica?: string;
}

/** The events whose ids are above `after`, up to and including `upTo`. */
export interface Span {
  after: number;
  upTo: number;
}

const IN_SCOPES = 'scope IN (SELECT value FROM json_each(?))';

/** The `EventStore` in SQLite. */
export class SqliteEvents {
  readonly capacity = MAX_EVENTS;

  /** `takeWaiting` returns the events that processes without a database have left behind. */
  constructor(
    private readonly db: Database,
    private readonly takeWaiting: () => Event[],
  ) {}

  record(given: Event[] = []): void {
    const events = [...this.takeWaiting(), ...given];
    if (events.length === 0) return;
    this.db.transaction(() => {
      for (const { at, scope, agent, kind, server, tool, outcome, ms, chars, saved = 0 } of events) {
        const row = [at, scope, agent, kind, server, tool, outcome, ms, chars, saved];
        this.db.run('INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)', ...row);
      }
      this.db.run(`DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ${MAX_EVENTS}`);
    });
  }

  async since(at: number, scopes: string[]): Promise<Event[]> {
    this.record();
    return this.db.all(`SELECT * FROM events WHERE at >= ? AND ${IN_SCOPES} ORDER BY id`, at, JSON.stringify(scopes));
  }

  async lastId(): Promise<number> {
    this.record();
    return this.db.value<number | null>('SELECT max(id) FROM events') ?? 0;
  }

  async within({ after, upTo }: Span, at: number, scopes: string[]): Promise<Event[]> {
    const sql = `SELECT * FROM events WHERE id > ? AND id <= ? AND at >= ? AND ${IN_SCOPES} ORDER BY id`;
    return this.db.all(sql, after, upTo, at, JSON.stringify(scopes));
  }

  async latestCalls({ after, upTo }: Span, count: number, scopes: string[]): Promise<(Event & { id: number })[]> {
    const sql = `SELECT * FROM events WHERE id > ? AND id <= ? AND kind = 'call' AND ${IN_SCOPES} ORDER BY id DESC LIMIT ?`;
    return this.db.all(sql, after, upTo, JSON.stringify(scopes), count);
  }

  async byId(id: number, scopes: string[]): Promise<Event | undefined> {
    return this.db.get(`SELECT * FROM events WHERE id = ? AND ${IN_SCOPES}`, id, JSON.stringify(scopes));
  }

  async agents(scopes: string[]): Promise<string[]> {
    const sql = `SELECT DISTINCT agent FROM events WHERE kind = 'call' AND ${IN_SCOPES} ORDER BY agent`;
    return this.db.values(sql, JSON.stringify(scopes));
  }

  async droppedBefore(): Promise<number | undefined> {
    return this.db.value('SELECT at FROM events WHERE id = (SELECT min(id) FROM events) AND id > 1');
  }
}
