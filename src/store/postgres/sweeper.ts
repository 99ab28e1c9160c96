import { hasCode, messageOf } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import type { Postgres } from './database.js';

const SWEEP_EVERY_MS = 5 * 60_000;

/** Deletes the rows whose ids a query selects. It skips locked rows, so that it can't deadlock with a writer. */
export const deleteRows = (table: string, ids: string): string =>
  `DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE id IN (${ids}) FOR UPDATE SKIP LOCKED)`;

/** Deletes old rows. Its failures are only logged, since the next sweep makes up for them. */
export class Sweeper {
  /** A short command leaves the work to the processes that run for longer. */
  private sweptAt = Date.now();

  constructor(
    private readonly postgres: Postgres,
    private readonly log: Logger,
    private readonly statements: string[],
  ) {}

  sweepIfDue(): void {
    if (Date.now() > this.sweptAt + SWEEP_EVERY_MS) void this.sweep();
  }

  async sweep(): Promise<void> {
    this.sweptAt = Date.now();
    try {
      for (const sql of this.statements) await this.postgres.query(sql);
    } catch (error) {
      if (!hasCode(error, 'unavailable')) this.log.warn(`Old data was not deleted: ${messageOf(error)}`);
    }
  }
}
