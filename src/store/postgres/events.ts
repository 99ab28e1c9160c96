import { hostname } from 'node:os';
import type { Logger } from '../../log/logger.js';
import type { Event, Span } from '../events.js';
import type { EventStore } from '../state.js';
import type { Postgres } from './database.js';
import { asRecords, FRESH, Outbox, type Stamp } from './outbox.js';
import { deleteRows, Sweeper } from './sweeper.js';

/** `report` holds the events of its period in memory, which sets this limit. */
const MAX_EVENTS = 1_000_000;
const PAGE_SIZE = 50_000;
const LAST_ID = 'SELECT last FROM mcpfind_event_ids';
const COLUMNS = 'at, scope, agent, kind, server, tool, outcome, ms, chars, saved';

/** The events in a JSON parameter, with their `place` in it. `id` is set only for those that are copied from SQLite. */
export const eventsIn = (parameter: string): string => `ROWS FROM (json_to_recordset(${parameter}) AS (
  id text, at bigint, scope text, agent text, kind text, server text, tool text, outcome text, ms float8, chars bigint,
  saved bigint, replica text
)) WITH ORDINALITY AS event (id, ${COLUMNS}, replica, place)`;

/** Unlike a sequence, the counter stays locked until the commit. So ids become visible in order, and a cursor misses none. */
export const RESERVE_IDS =
  'ids AS (UPDATE mcpfind_event_ids SET last = last + (SELECT count(*) FROM given) RETURNING last)';

/** Appends the rows of a `WITH` clause named `given`, after `RESERVE_IDS`. */
export const APPEND_GIVEN = `
  INSERT INTO mcpfind_events
  SELECT last + 1 - row_number() OVER (ORDER BY place DESC), at, scope, agent, kind, server, tool, outcome, ms, chars,
         coalesce(saved, 0), replica
  FROM given, ids`;

/** The call log of all replicas. */
export class PostgresEvents implements EventStore {
  readonly capacity = MAX_EVENTS;
  private readonly outbox: Outbox<Event>;
  private readonly sweeper: Sweeper;

  constructor(
    private readonly postgres: Postgres,
    log: Logger,
  ) {
    this.outbox = new Outbox('lines of the call log', (events, stamp) => this.write(events, stamp), log);
    this.sweeper = new Sweeper(postgres, log, [
      deleteRows('mcpfind_events', `SELECT id FROM mcpfind_events WHERE id <= (${LAST_ID}) - ${MAX_EVENTS}`),
      deleteRows('mcpfind_writers', "SELECT id FROM mcpfind_writers WHERE wrote_at < now() - interval '30 days'"),
    ]);
  }

  record(events: Event[]): void {
    this.outbox.add(events);
  }

  async since(at: number, scopes: string[]): Promise<Event[]> {
    const last = await this.lastId();
    const pages: Event[][] = [];
    for (let after = Math.max(0, last - MAX_EVENTS); after < last; after += PAGE_SIZE)
      pages.push(await this.within({ after, upTo: Math.min(last, after + PAGE_SIZE) }, at, scopes));
    return pages.flat();
  }

  async lastId(): Promise<number> {
    await this.postgres.requireUp();
    await this.outbox.flush();
    const [row] = await this.postgres.query<{ last: number }>(LAST_ID);
    return row?.last ?? 0;
  }

  within({ after, upTo }: Span, at: number, scopes: string[]): Promise<Event[]> {
    const sql = `SELECT ${COLUMNS} FROM mcpfind_events
                 WHERE id > $1 AND id <= $2 AND at >= $3::float8 AND scope = ANY($4) ORDER BY id`;
    return this.postgres.query(sql, after, upTo, at, scopes);
  }

  async latestCalls({ after, upTo }: Span, count: number, scopes: string[]): Promise<(Event & { id: number })[]> {
    if (after >= upTo) return [];
    const sql = `SELECT * FROM mcpfind_events
                 WHERE id > $1 AND id <= $2 AND kind = 'call' AND scope = ANY($3) ORDER BY id DESC LIMIT $4`;
    return this.postgres.query(sql, Math.max(0, Math.floor(after)), upTo, scopes, count);
  }

  async byId(id: number, scopes: string[]): Promise<Event | undefined> {
    if (!Number.isSafeInteger(id)) return undefined;
    const sql = 'SELECT * FROM mcpfind_events WHERE id = $1 AND scope = ANY($2)';
    return (await this.postgres.query<Event>(sql, id, scopes))[0];
  }

  async agents(scopes: string[]): Promise<string[]> {
    const sql = "SELECT agent FROM mcpfind_events WHERE kind = 'call' AND scope = ANY($1) GROUP BY agent";
    return (await this.postgres.query<Event>(sql, scopes)).map(({ agent }) => agent).sort();
  }

  async droppedBefore(): Promise<number | undefined> {
    const sql = `SELECT id, at FROM mcpfind_events WHERE id > (${LAST_ID}) - ${MAX_EVENTS} ORDER BY id LIMIT 1`;
    const [oldest] = await this.postgres.query<{ id: number; at: number }>(sql);
    return oldest && oldest.id > 1 ? oldest.at : undefined;
  }

  close(): Promise<void> {
    return this.outbox.close();
  }

  private async write(events: Event[], stamp: Stamp): Promise<void> {
    const sql = `WITH ${FRESH}, given AS (SELECT event.* FROM fresh, ${eventsIn('$3')}), ${RESERVE_IDS} ${APPEND_GIVEN}`;
    const replica = hostname();
    await this.postgres.query(sql, ...stamp, asRecords(events.map((event) => ({ ...event, replica }))));
    this.sweeper.sweepIfDue();
  }
}
