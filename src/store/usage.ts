import type { Database } from './database.js';
import { fromBlob, toBlob } from './vectors.js';

/** Identifies a tool by names, which stay valid when the index is rebuilt. */
export interface ToolKey {
  scope: string;
  server: string;
  tool: string;
}

/** A successful call. `query` is the vector of the search that led to the call, if there was such a search. */
export interface RecordedCall extends ToolKey {
  agent: string;
  at: number;
  query?: { model: string; vector: Float32Array; searchId?: string };
}

export interface Usage extends ToolKey {
  /** The number of calls, with older calls counting less. */
  weight: number;
}

/** A tool that an agent called after a search, with the vector of that search's query. */
export interface Choice extends ToolKey {
  query: Float32Array;
  /** Starts at 1 and decays with the age of the choice. */
  weight: number;
}

export const HALF_LIFE_MS = 30 * 24 * 3600 * 1000;
export const CHOICE_HALF_LIFE_MS = 3 * HALF_LIFE_MS;
export const FORGOTTEN_AFTER_MS = 12 * HALF_LIFE_MS;
export const MAX_CHOICES_OF_AGENT = 500;
const MAX_CHOICES = 10_000;
const MAX_USAGE_ROWS = 100_000;

/** The `UsageStore` in SQLite. */
export class SqliteUsage {
  constructor(private readonly db: Database) {}

  versionOf(): string {
    return this.db.version;
  }

  record(calls: RecordedCall[]): void {
    this.db.touch();
    this.db.transaction(() => {
      for (const { agent, scope, server, tool, at, query } of calls) {
        this.db.run(
          `INSERT INTO usage VALUES (:agent, :scope, :server, :tool, 1, :at)
           ON CONFLICT DO UPDATE SET weight = weight * pow(0.5, max(0, :at - used_at) / ${HALF_LIFE_MS}.0) + 1,
                                     used_at = max(used_at, :at)`,
          { agent, scope, server, tool, at },
        );
        if (query) this.recordChoice([agent, query.model, scope, server, tool, toBlob(query.vector), at]);
      }
    });
  }

  usage(agent: string, now: number): Usage[] {
    return this.db.all(
      `SELECT scope, server, tool, weight * pow(0.5, max(0, ? - used_at) / ${HALF_LIFE_MS}.0) AS weight
       FROM usage WHERE agent = ?`,
      now,
      agent,
    );
  }

  choices(agent: string, model: string, now: number): Choice[] {
    const rows = this.db.all<ToolKey & { query: Buffer; weight: number }>(
      `SELECT scope, server, tool, query, pow(0.5, max(0, ? - chosen_at) / ${CHOICE_HALF_LIFE_MS}.0) AS weight
       FROM choices WHERE agent = ? AND model = ?`,
      now,
      agent,
      model,
    );
    return rows.map((row) => ({ ...row, query: fromBlob(row.query) }));
  }

  prune(now: number): void {
    this.db.run(
      `DELETE FROM usage WHERE used_at <
         max(?, coalesce((SELECT used_at FROM usage ORDER BY used_at DESC LIMIT 1 OFFSET ${MAX_USAGE_ROWS}), 0))`,
      now - FORGOTTEN_AFTER_MS,
    );
  }

  private recordChoice(row: [agent: string, ...rest: unknown[]]): void {
    const { lastInsertRowid } = this.db.run('INSERT INTO choices VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)', ...row);
    this.db.run('DELETE FROM choices WHERE id <= ?', Number(lastInsertRowid) - MAX_CHOICES);
    this.db.run(
      `DELETE FROM choices WHERE id IN
         (SELECT id FROM choices WHERE agent = ? ORDER BY id DESC LIMIT -1 OFFSET ${MAX_CHOICES_OF_AGENT})`,
      row[0],
    );
  }
}
