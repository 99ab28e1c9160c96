import { stringifyJson } from '../protocol/json.js';
import { descriptionOf, type Tool } from '../protocol/mcp.js';
import type { Database } from './database.js';
import { MENTIONS_VISIBILITY } from './migrations.js';

export const FIELDS = ['name', 'server', 'summary', 'description', 'parameters'] as const;
export type Field = (typeof FIELDS)[number];

const DUPLICATE_FAILURE_MS = 20;

interface ListingRow {
  id: number;
  /** A hash of the tools. Null until the server has been listed. */
  revision: string | null;
  listedAt: number | null;
  /** The number of tools and prompts. */
  size: number;
  error: string | null;
  /** A short form of `error`, if it has one. */
  summary: string | null;
  failedAt: number | null;
  /** The number of failures since the last successful listing. */
  failures: number;
}

export interface ToolRow {
  id: number;
  name: string;
  /** The number of terms in each of `FIELDS`, separated by spaces. */
  lengths: string;
  /** A hash of the definition's pinned fields, for comparison with the tool's pin. */
  digest: string;
  /** 1 for a prompt, which is indexed like a tool so that a search finds it. */
  isPrompt: number;
}

export interface NewTool {
  definition: Tool;
  digest: string;
  isPrompt?: boolean;
  terms: Record<Field, string[]>;
  /** The tool's unstemmed words. `terms` holds stems. */
  words: Set<string>;
  card: unknown;
}

interface NewListing {
  revision: string;
  info: unknown;
  /** Called only if the revision has changed, since building the terms takes time. */
  tools(): NewTool[];
  /** Resources, templates and prompts, by kind. */
  otherLists: Record<string, unknown[]>;
}

const FIELD_POSITION = `CASE col ${FIELDS.map((field, at) => `WHEN '${field}' THEN ${at}`).join(' ')} END`;
const PLACES_SQL = `SELECT json_group_array(doc * ${FIELDS.length} + ${FIELD_POSITION}) FROM term_places WHERE term = ?`;

/** Stores each backend's tools, prompts and resources, and the keyword index. The key is the server's fingerprint. */
export class ListingStore {
  /** `onChange` is called after a backend's tools, prompts or resources have changed. */
  constructor(
    private readonly db: Database,
    private readonly onChange: () => void,
  ) {}

  find(fingerprint: string): ListingRow | undefined {
    return this.db.get(
      `SELECT id, revision, listed_at AS listedAt, error, failed_at AS failedAt, failures,
              (SELECT count(*) FROM tools WHERE listing_id = listings.id) AS size,
              (SELECT summary FROM failure_summaries WHERE listing_id = listings.id AND error = listings.error) AS summary
       FROM listings WHERE fingerprint = ?`,
      fingerprint,
    );
  }

  tools(listingId: number): ToolRow[] {
    return this.db.all(
      'SELECT id, name, lengths, digest, is_prompt AS isPrompt FROM tools WHERE listing_id = ? ORDER BY id',
      listingId,
    );
  }

  /** Returns the few tools whose definition may restrict who sees them. */
  toolsWithVisibility(listingId: number): Tool[] {
    const sql = `SELECT id FROM tools INDEXED BY tools_with_visibility WHERE listing_id = ? AND ${MENTIONS_VISIBILITY}`;
    return this.db.all<{ id: number }>(sql, listingId).flatMap(({ id }) => this.definition(id) ?? []);
  }

  info<Info>(listingId: number): Info | undefined {
    return this.db.json('SELECT traits FROM listings WHERE id = ?', listingId);
  }

  definition(toolId: number): Tool | undefined {
    return this.db.json('SELECT definition FROM tools WHERE id = ?', toolId);
  }

  /** Returns the descriptions of at most `count` tools, spread evenly over the listing. */
  sampleDescriptions(listingId: number, count: number): string[] {
    const sql = 'SELECT id FROM tools WHERE listing_id = ? AND NOT is_prompt ORDER BY id';
    const ids = this.db.values<number>(sql, listingId);
    const sample = ids.filter((_, at) => at % Math.ceil(ids.length / count) === 0);
    return sample.flatMap((id) => this.definition(id) ?? []).map(descriptionOf);
  }

  card<Card>(toolId: number): Card | undefined {
    return this.db.json('SELECT card FROM tools WHERE id = ?', toolId);
  }

  listItems<Item>(listingId: number, kind: string): Item[] {
    return this.db.json('SELECT items FROM offers WHERE listing_id = ? AND kind = ?', listingId, kind) ?? [];
  }

  /**
   * Calls `visit` for each occurrence of a term, tool by tool, with the field's position in `FIELDS`. FTS5's own ranking
   * is not used, since it would count other configs' tools. One JSON text is several times faster than a row for each.
   */
  forEachPlace(term: string, visit: (toolId: number, field: number) => void): void {
    const places: number[] = JSON.parse(this.db.value<string>(PLACES_SQL, term) ?? '[]');
    for (const place of places) visit(Math.floor(place / FIELDS.length), place % FIELDS.length);
  }

  /** Returns each word of a listing, with the number of tools that contain the word. */
  vocabulary(listingId: number): [string, number][] {
    return this.db.json('SELECT words FROM vocabularies WHERE listing_id = ?', listingId) ?? [];
  }

  save(fingerprint: string, listing: NewListing): void {
    const hasChanged = this.db.transaction(() => {
      const { id, revision } = this.ensure(fingerprint);
      let changes = Number(revision !== listing.revision);
      if (changes > 0) this.replaceTools(id, listing.tools());
      for (const [kind, items] of Object.entries(listing.otherLists)) {
        const sql =
          'INSERT INTO offers VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET items = excluded.items WHERE items != excluded.items';
        changes += this.db.run(sql, id, kind, stringifyJson(items)).changes;
      }
      this.db.run(
        `UPDATE listings SET revision = ?, traits = ?, listed_at = ?, error = NULL, failed_at = NULL, failures = 0
         WHERE id = ?`,
        listing.revision,
        stringifyJson(listing.info),
        Date.now(),
        id,
      );
      return changes > 0;
    });
    if (hasChanged) this.onChange();
  }

  /** Records that a server failed. Its stored tools are kept. */
  saveFailure(fingerprint: string, error: string, summary?: string): void {
    this.db.transaction(() => {
      // Every config in a process reports the same failure, so an immediate repeat is not counted.
      const isDuplicate = `error IS :error AND failed_at > :now - ${DUPLICATE_FAILURE_MS}`;
      const sql = `UPDATE listings SET error = :error, failed_at = :now, failures = failures + 1 WHERE id = :id AND NOT (${isDuplicate})`;
      const { id } = this.ensure(fingerprint);
      this.db.run(sql, { error, now: Date.now(), id });
      this.db.run('INSERT OR REPLACE INTO failure_summaries VALUES (?, ?, ?)', id, error, summary ?? null);
    });
  }

  /** Marks these listings as used, and deletes the listings unused since `unusedSince`. Returns the number deleted. */
  keepOnly(fingerprints: string[], unusedSince: number): number {
    return this.db.transaction(() => {
      const sql = 'UPDATE listings SET used_at = ? WHERE fingerprint IN (SELECT value FROM json_each(?))';
      this.db.run(sql, Date.now(), JSON.stringify(fingerprints));
      return this.db.run('DELETE FROM listings WHERE used_at < ?', unusedSince).changes;
    });
  }

  private ensure(fingerprint: string): { id: number; revision: string | null } {
    return this.db.get(
      `INSERT INTO listings (fingerprint, used_at) VALUES (?, ?)
       ON CONFLICT (fingerprint) DO UPDATE SET used_at = excluded.used_at RETURNING id, revision`,
      fingerprint,
      Date.now(),
    ) as { id: number; revision: string | null };
  }

  private replaceTools(listingId: number, tools: NewTool[]): void {
    this.db.run('DELETE FROM tools WHERE listing_id = ?', listingId);
    this.db.run('DELETE FROM embedded WHERE listing_id = ?', listingId);
    const ids = tools.map(({ definition, digest, isPrompt, terms, card }) => {
      const sql =
        'INSERT INTO tools (listing_id, name, lengths, digest, is_prompt, card, definition) VALUES (?, ?, ?, ?, ?, ?, ?)';
      const lengths = FIELDS.map((field) => terms[field].length).join(' ');
      const row = [listingId, definition.name, lengths, digest, isPrompt ? 1 : 0];
      return this.db.run(sql, ...row, JSON.stringify(card), stringifyJson(definition)).lastInsertRowid;
    });
    const vocabulary = new Map<string, number>();
    for (const [position, { terms, words }] of tools.entries()) {
      const columns = FIELDS.map((field) => terms[field].join(' '));
      this.db.run(`INSERT INTO terms (rowid, ${FIELDS}) VALUES (?, ?, ?, ?, ?, ?)`, ids[position], ...columns);
      for (const word of words) vocabulary.set(word, (vocabulary.get(word) ?? 0) + 1);
    }
    this.db.run('INSERT OR REPLACE INTO vocabularies VALUES (?, ?)', listingId, JSON.stringify([...vocabulary]));
  }
}
