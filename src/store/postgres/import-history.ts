// Copies the usage history, the call log and the stored results of a SQLite state. Each function returns how many rows it
// added, and adds none of them a second time.

import { readdir, readFile, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { systemCode } from '../../errors/error.js';
import { digest } from '../../util/objects.js';
import type { Database } from '../database.js';
import type { Event } from '../events.js';
import { isExpired } from '../results.js';
import type { Bus } from '../state.js';
import type { RecordedCall } from '../usage.js';
import type { Postgres } from './database.js';
import { APPEND_GIVEN, eventsIn, RESERVE_IDS } from './events.js';
import { asRecords } from './outbox.js';
import { ADD_GIVEN_CHOICES, ADD_GIVEN_USAGE, callsIn, decayed, USAGE_TOPIC, usageIdOf } from './usage.js';

/** Small statements hold their locks only briefly, so replicas can go on writing. */
const CHUNK_SIZE = 2000;

type CallRow = Omit<RecordedCall, 'query'>;

export interface Transfer {
  state: Database;
  postgres: Postgres;
  /** Gives the scope that a stored scope gets, or undefined to leave its rows out. */
  scopeFor(scope: string): string | undefined;
}

/** Reads the rows to copy. `source` identifies a row by what SQLite has, before its scope is changed. */
function rowsOf<Row extends { scope: string }>(
  { state, scopeFor }: Transfer,
  sql: string,
  identify: (row: Row) => unknown = (row) => row,
): (Row & { source: string })[] {
  return state.all<Row>(sql).flatMap((row) => {
    const scope = scopeFor(row.scope);
    return scope === undefined ? [] : { ...row, scope, source: digest(identify(row)) };
  });
}

/** Runs a statement that returns a `count` for each chunk of the rows, and adds up the counts. */
async function copy({ postgres }: Transfer, rows: object[], sql: string): Promise<number> {
  let total = 0;
  for (let at = 0; at < rows.length; at += CHUNK_SIZE) {
    const records = asRecords(rows.slice(at, at + CHUNK_SIZE));
    const [added] = await postgres.withLock('import', (query) => query<{ count: number }>(sql, records));
    total += added?.count ?? 0;
  }
  return total;
}

/** A weight is added to what the replicas have counted. If SQLite has counted on since the last run, only the rest is. */
export function importUsage(transfer: Transfer): Promise<number> {
  const sql = 'SELECT agent, scope, server, tool, weight, used_at AS at FROM usage';
  const rows = rowsOf<CallRow>(transfer, sql, usageIdOf).map((row) => ({ ...row, id: usageIdOf(row) }));
  const statement = `
    WITH given AS (
      SELECT call.id, agent, scope, server, tool, call.at, source, call.weight AS whole,
             greatest(0, call.weight - coalesce(${decayed('earlier.weight', 'earlier.at', 'call.at')}, 0)) AS weight
      FROM ${callsIn('$1')} LEFT JOIN mcpfind_imported AS earlier ON earlier.id = source
      WHERE earlier.id IS NULL OR earlier.at < call.at
    ), noted AS (
      INSERT INTO mcpfind_imported SELECT source, whole, at FROM given
      ON CONFLICT (id) DO UPDATE SET weight = excluded.weight, at = excluded.at
    ), added AS (${ADD_GIVEN_USAGE})
    SELECT count(*) FROM given`;
  return copy(transfer, rows, statement);
}

export function importChoices(transfer: Transfer): Promise<number> {
  const sql = 'SELECT id, agent, model, scope, server, tool, query, chosen_at AS at FROM choices ORDER BY id';
  const rows = rowsOf<CallRow & { query: Buffer }>(transfer, sql, ({ query, ...row }) => row);
  const choices = rows.map((row) => ({ ...row, key: row.source, query: row.query.toString('base64') }));
  const statement = `WITH given AS (SELECT * FROM ${callsIn('$1')}), added AS (${ADD_GIVEN_CHOICES} RETURNING 1)
                     SELECT count(*) FROM added`;
  return copy(transfer, choices, statement);
}

export function importEvents(transfer: Transfer): Promise<number> {
  const rows = rowsOf<Event>(transfer, 'SELECT * FROM events ORDER BY id');
  const events = rows.map(({ source, ...event }) => ({ ...event, id: source }));
  const statement = `
    WITH listed AS (SELECT * FROM ${eventsIn('$1')}),
      noted AS (INSERT INTO mcpfind_imported SELECT id FROM listed ON CONFLICT DO NOTHING RETURNING id),
      given AS (SELECT * FROM listed JOIN noted USING (id)),
      ${RESERVE_IDS}, added AS (${APPEND_GIVEN})
    SELECT count(*) FROM given`;
  return copy(transfer, events, statement);
}

/** A running proxy may delete a result at any time. */
function unlessMissing(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT') throw error;
}

/** A file's name is its key, so each result keeps its owner. It also keeps the time at which it expires. */
export async function importResults(folder: string, postgres: Postgres): Promise<number> {
  const sql = `INSERT INTO mcpfind_results AS old VALUES ($1, $2, $3)
               ON CONFLICT (id) DO UPDATE SET saved_at = $3 WHERE old.saved_at < $3 RETURNING 1`;
  let count = 0;
  for (const name of (await readdir(folder).catch(unlessMissing)) ?? []) {
    const path = join(folder, name);
    const file = name.endsWith('.json') && (await stat(path).catch(unlessMissing));
    if (!file || isExpired(file.mtimeMs)) continue;
    const content = await readFile(path, 'utf8').catch(unlessMissing);
    if (content) count += (await postgres.query(sql, basename(name, '.json'), content, file.mtime)).length;
  }
  return count;
}

/** Makes running replicas read the histories of the copied agents again. */
export async function announceUsage(state: Database, bus: Bus): Promise<void> {
  await bus.publish(USAGE_TOPIC, state.values('SELECT DISTINCT agent FROM usage'));
}
