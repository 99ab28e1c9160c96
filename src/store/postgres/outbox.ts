import { randomUUID } from 'node:crypto';
import { hasCode, messageOf } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { within } from '../../util/async.js';
import { storable } from './database.js';

const MAX_WAITING = 100_000;
const MAX_BATCH = 2000;
const RETRY_MS = 1000;
/** A batch that PostgreSQL refuses this often is dropped, so that it can't hold up the others for good. */
const MAX_REFUSALS = 30;
const CLOSE_WAIT_MS = 5000;

/**
 * A `WITH` clause that has a row only if this batch was not written before, as it was if only the answer got lost.
 * `$1` and `$2` are the `Stamp`.
 */
export const FRESH = `fresh AS (
  INSERT INTO mcpfind_writers AS known VALUES ($1, $2, now())
  ON CONFLICT (id) DO UPDATE SET batch = excluded.batch, wrote_at = now() WHERE known.batch < excluded.batch RETURNING 1
)`;

export type Stamp = [writer: string, batch: number];

/** Rows as one parameter, for `json_to_recordset`. */
export const asRecords = (rows: object[]): string =>
  JSON.stringify(rows, (_key, value) => (typeof value === 'string' ? storable(value) : value));

/** Writes items in the background, in order and once each. They wait in memory while the database is down. */
export class Outbox<Item> {
  private readonly id = randomUUID();
  private readonly waiting: Item[] = [];
  /** A batch is repeated unchanged and under the same number, until it is known to be written. */
  private batch = { number: 0, items: [] as Item[], refusals: 0 };
  private last = Promise.resolve();
  private next?: Promise<void>;
  private retry?: NodeJS.Timeout;
  private hasOverflowed = false;

  /** `what` names the items in warnings. */
  constructor(
    private readonly what: string,
    private readonly write: (items: Item[], stamp: Stamp) => Promise<void>,
    private readonly log: Logger,
  ) {}

  add(items: Item[]): void {
    for (const item of items) this.waiting.push(item);
    const dropped = this.waiting.splice(0, this.waiting.length - MAX_WAITING);
    if (dropped.length > 0 && !this.hasOverflowed)
      this.log.warn(`Too many ${this.what} wait for PostgreSQL, so the oldest are dropped. Check the database.`);
    this.hasOverflowed ||= dropped.length > 0;
    if (items.length > 0) void this.flush();
  }

  /** Resolves when the items so far are written, or when an attempt has failed. */
  flush(): Promise<void> {
    this.next ??= this.last.then(() => this.writeWaiting());
    this.last = this.next;
    return this.next;
  }

  async close(): Promise<void> {
    await within(CLOSE_WAIT_MS, this.flush());
    clearTimeout(this.retry);
    const left = this.waiting.splice(0).length + this.batch.items.splice(0).length;
    if (left > 0) this.log.warn(`PostgreSQL can't be reached, so some ${this.what} were not saved: ${left}.`);
  }

  private async writeWaiting(): Promise<void> {
    this.next = undefined;
    clearTimeout(this.retry);
    try {
      for (let left = this.batch.items.length + this.waiting.length; left > 0; ) {
        if (this.batch.items.length === 0)
          this.batch = { number: this.batch.number + 1, items: this.waiting.splice(0, MAX_BATCH), refusals: 0 };
        if (this.batch.items.length === 0) break;
        await this.write(this.batch.items, [this.id, this.batch.number]);
        left -= this.batch.items.splice(0).length;
      }
      this.hasOverflowed = false;
    } catch (error) {
      if (!hasCode(error, 'unavailable') && ++this.batch.refusals === MAX_REFUSALS) {
        this.log.warn(`Some ${this.what} were not saved: ${messageOf(error)}`);
        this.batch.items = [];
      }
      this.retry = setTimeout(() => this.flush(), RETRY_MS).unref();
    }
  }
}
