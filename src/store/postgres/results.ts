import type { Logger } from '../../log/logger.js';
import { encodeResult, keyOfResult, RESULT_HOURS } from '../results.js';
import type { ResultStorage } from '../state.js';
import type { Postgres } from './database.js';
import { deleteRows, Sweeper } from './sweeper.js';

const MAX_BYTES = 4 * 2 ** 30;
const MAX_RESULTS = 100_000;
const IS_EXPIRED = `saved_at < now() - interval '${RESULT_HOURS} hours'`;

const SURPLUS = `
  SELECT id FROM (
    SELECT id, saved_at, row_number() OVER newest AS place, sum(octet_length(content)) OVER newest AS bytes
    FROM mcpfind_results WINDOW newest AS (ORDER BY saved_at DESC, id)
  ) AS result WHERE ${IS_EXPIRED} OR place > ${MAX_RESULTS} OR bytes > ${MAX_BYTES}`;

/** Stores long results for all replicas. While the database is down, `save` fails, and the caller sends the whole. */
export class PostgresResults implements ResultStorage {
  private readonly sweeper: Sweeper;

  constructor(
    private readonly postgres: Postgres,
    log: Logger,
  ) {
    this.sweeper = new Sweeper(postgres, log, [deleteRows('mcpfind_results', SURPLUS)]);
  }

  async save(owner: string, text: string): Promise<string> {
    const { id, content } = encodeResult(text);
    const sql = 'INSERT INTO mcpfind_results VALUES ($1, $2, now()) ON CONFLICT (id) DO UPDATE SET saved_at = now()';
    await this.postgres.query(sql, keyOfResult(owner, id), content);
    this.sweeper.sweepIfDue();
    return id;
  }

  async read(owner: string, id: string): Promise<string | undefined> {
    const sql = `SELECT content FROM mcpfind_results WHERE id = $1 AND NOT ${IS_EXPIRED}`;
    const [row] = await this.postgres.query<{ content: string }>(sql, keyOfResult(owner, id));
    return row && JSON.parse(row.content);
  }

  /** It works in the background, since indexing waits for this. */
  async sweep(): Promise<void> {
    this.sweeper.sweepIfDue();
  }
}
