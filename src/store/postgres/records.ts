import { parseJson, stringifyJson } from '../../protocol/json.js';
import { ignore } from '../../util/async.js';
import { digest } from '../../util/objects.js';
import type { RecordStore } from '../state.js';
import type { Postgres } from './database.js';

const SWEEP_EVERY_MS = 60_000;
const LIVE = 'kind = $1 AND id = $2 AND expires_at > now()';
const EXPIRY = "now() + $4 * interval '1 millisecond'";

type Row = { value: string };

const valueIn = <T>([row]: Row[]): T | undefined => row && (parseJson(row.value) as T);

/** Only a hash of each id is stored, since an id may be enough to use a session or a link. */
export class PostgresRecords implements RecordStore {
  private sweptAt = 0;

  constructor(private readonly postgres: Postgres) {}

  async put(kind: string, id: string, value: object, lifetimeMs: number): Promise<void> {
    const sql = `INSERT INTO mcpfind_records VALUES ($1, $2, $3, ${EXPIRY})
                 ON CONFLICT (kind, id) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at`;
    await this.postgres.query(sql, kind, digest(id), stringifyJson(value), lifetimeMs);
    if (Date.now() < this.sweptAt + SWEEP_EVERY_MS) return;
    this.sweptAt = Date.now();
    this.postgres.query('DELETE FROM mcpfind_records WHERE expires_at < now()').catch(ignore);
  }

  async get<T>(kind: string, id: string): Promise<T | undefined> {
    return valueIn(await this.postgres.query<Row>(`SELECT value FROM mcpfind_records WHERE ${LIVE}`, kind, digest(id)));
  }

  async take<T>(kind: string, id: string): Promise<T | undefined> {
    const sql = `DELETE FROM mcpfind_records WHERE ${LIVE} RETURNING value`;
    return valueIn(await this.postgres.query<Row>(sql, kind, digest(id)));
  }

  update<T extends object>(
    kind: string,
    id: string,
    change: (value: T) => T,
    lifetimeMs: number,
  ): Promise<T | undefined> {
    return this.postgres.transaction(async (query) => {
      const key = [kind, digest(id)];
      const before = valueIn<T>(await query<Row>(`SELECT value FROM mcpfind_records WHERE ${LIVE} FOR UPDATE`, ...key));
      const after = before && change(before);
      const sql = `UPDATE mcpfind_records SET value = $3, expires_at = ${EXPIRY} WHERE ${LIVE}`;
      if (after) await query(sql, ...key, stringifyJson(after), lifetimeMs);
      return after;
    });
  }
}
