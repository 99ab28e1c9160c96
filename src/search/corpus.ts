import { type Catalog, isListed, type ListedEntry } from '../catalog/catalog.js';
import type { ToolText } from '../catalog/document.js';
import { FIELDS, type Field } from '../store/listings.js';
import type { Store } from '../store/store.js';
import type { ToolKey } from '../store/usage.js';
import { termsOf, wordsOf } from '../text/words.js';
import { once } from '../util/async.js';
import { BoundedMap, getOrCreate, isDefined } from '../util/objects.js';

const FIELD_WEIGHTS: Record<Field, number> = { name: 3, server: 2, summary: 1.5, description: 1, parameters: 0.3 };
/** BM25's saturation and length normalisation. */
const K1 = 0.8;
const B = 0.5;

export interface IndexedServer {
  entry: ListedEntry;
  terms: string[];
  isEmbedded: boolean;
}

export interface IndexedTool {
  id: number;
  /** The tool's index in `Corpus.tools`. */
  position: number;
  name: string;
  isPrompt: boolean;
  server: IndexedServer;
}

export interface Features extends ToolText {
  vector?: Float32Array;
}

/** The positions of the tools that contain a term, and BM25F's saturated frequency (0 to 1) in each of these tools. */
interface Postings {
  positions: Uint32Array;
  strengths: Float32Array;
  idf: number;
}

/** Names are compared without case and punctuation: `addPerson` is `add_person`. */
export const foldName = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** The average length of a field among the tools that have it. */
function averageOf(lengths: number[], field: number): number {
  let sum = 0;
  let count = 0;
  for (let at = field; at < lengths.length; at += FIELDS.length) {
    sum += lengths[at] as number;
    if (lengths[at]) count++;
  }
  return sum / count;
}

/** A snapshot of the catalog's tools for ranking. Vectors and term counts are read from the store when first needed. */
export class Corpus {
  readonly servers: IndexedServer[] = [];
  readonly tools: IndexedTool[] = [];
  private readonly byId = new Map<number, IndexedTool>();
  private readonly byName = new Map<string, IndexedTool[]>();
  /** For each tool and field, in that order, the field's length in terms. */
  private readonly lengths: number[];
  private readonly averageLengths: number[];
  private readonly postingsCache = new BoundedMap<string, Postings>(5000);
  private readonly wordsByLength = new Map<number, string[]>();
  private readonly featureCache = new BoundedMap<number, Features>(8000);

  /** Maps each unstemmed word to the number of tools that contain it. */
  readonly vocabulary = once(() => {
    const counts = new Map<string, number>();
    for (const { entry } of this.servers) {
      for (const [word, count] of this.store.listings.vocabulary(entry.listing.id)) {
        counts.set(word, (counts.get(word) ?? 0) + count);
      }
    }
    return counts;
  });

  constructor(
    catalog: Catalog,
    private readonly store: Store,
    private readonly model: string,
  ) {
    const allLengths: string[] = [];
    for (const entry of catalog.entries().filter(isListed)) {
      const isEmbedded = store.vectors.hasVectors(model, entry.listing.id);
      const server = { entry, terms: termsOf(wordsOf(entry.server.name)), isEmbedded };
      this.servers.push(server);
      for (const { id, name, lengths, isPrompt } of [...catalog.tools(entry), ...catalog.prompts(entry)]) {
        const position = this.tools.length;
        const tool = { id, name, server, position, isPrompt: isPrompt === 1 };
        allLengths.push(lengths);
        this.tools.push(tool);
        this.byId.set(id, tool);
        getOrCreate(this.byName, foldName(name), (): IndexedTool[] => []).push(tool);
      }
    }
    // One parse for all tools keeps the first search of a large catalog quick.
    this.lengths = JSON.parse(`[${allLengths.join().replaceAll(' ', ',')}]`);
    this.averageLengths = FIELDS.map((_, field) => averageOf(this.lengths, field));
  }

  /** Returns the words whose length differs from this one by at most 1, the most common first. */
  wordsOfSimilarLength(length: number): string[] {
    return getOrCreate(this.wordsByLength, length, () => {
      const counts = this.vocabulary();
      const words = [...counts.keys()].filter((word) => Math.abs(word.length - length) <= 1);
      return words.sort((a, b) => (counts.get(b) as number) - (counts.get(a) as number));
    });
  }

  named(name: string): IndexedTool[] {
    return this.byName.get(foldName(name)) ?? [];
  }

  /** Maps tools to their records, and leaves out the records of tools that are not in this corpus. */
  byTool<Key extends ToolKey>(records: Key[]): Map<IndexedTool, Key> {
    const found = new Map<IndexedTool, Key>();
    for (const record of records) {
      const tool = this.named(record.tool).find(({ name, server: { entry } }) => {
        return name === record.tool && entry.server.name === record.server && entry.server.scope === record.scope;
      });
      if (tool) found.set(tool, record);
    }
    return found;
  }

  nearest(vector: Float32Array, servers: IndexedServer[], count: number): IndexedTool[] {
    const listingIds = servers.filter(({ isEmbedded }) => isEmbedded).map(({ entry }) => entry.listing.id);
    const ids = listingIds.length > 0 ? this.store.vectors.nearest(this.model, vector, listingIds, count) : [];
    return ids.map((id) => this.byId.get(id)).filter(isDefined);
  }

  features({ id }: IndexedTool): Features {
    return getOrCreate(this.featureCache, id, () => {
      // The row may be missing, since another process may have just replaced the listing.
      const { running = '', action, deprecated = false } = this.store.listings.card<ToolText>(id) ?? {};
      return { running, action, deprecated, vector: this.store.vectors.ofTool(this.model, id) };
    });
  }

  postings(term: string): Postings {
    return getOrCreate(this.postingsCache, term, () => {
      const positions: number[] = [];
      const frequencies: number[] = [];
      this.store.listings.forEachPlace(term, (toolId, field) => {
        const position = this.byId.get(toolId)?.position;
        if (position === undefined) return;
        const length = this.lengths[position * FIELDS.length + field] as number;
        const relativeLength = length / (this.averageLengths[field] as number);
        const frequency = FIELD_WEIGHTS[FIELDS[field] as Field] / (1 - B + B * relativeLength);
        if (positions[positions.length - 1] === position) frequencies.push((frequencies.pop() as number) + frequency);
        else {
          positions.push(position);
          frequencies.push(frequency);
        }
      });
      return {
        positions: new Uint32Array(positions),
        strengths: new Float32Array(frequencies.map((frequency) => frequency / (frequency + K1))),
        idf: Math.log((this.tools.length + 1) / (positions.length + 0.5)),
      };
    });
  }
}
