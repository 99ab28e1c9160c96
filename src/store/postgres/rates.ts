import { ignore, within } from '../../util/async.js';
import { MemoryRates } from '../memory.js';
import type { RateStore } from '../state.js';
import { type Postgres, storable } from './database.js';

/** A server that has stopped answering is found out only after seconds, and a search must not wait that long. */
const MAX_WAIT_MS = 1000;

/** Counts for all replicas together. While the database is down or slow, each replica counts its own requests. */
export class PostgresRates implements RateStore {
  private readonly own = new MemoryRates();

  constructor(private readonly postgres: Postgres) {}

  async take(key: string, count: number, limit: number): Promise<number> {
    const sql = 'SELECT mcpfind_take_rate($1, $2, $3) AS wait';
    const asking = this.postgres.query<{ wait: number }>(sql, storable(key), count, Math.floor(limit));
    const [answer] = (await within(MAX_WAIT_MS, asking.catch(ignore))) ?? [];
    if (!answer) return this.own.take(key, count, limit);
    if (answer.wait === 0) this.own.add(key, count);
    return answer.wait;
  }
}
