import { type Embedder, isTuned } from '../embedding/embedder.js';
import { plainStandIn } from '../embedding/stand-in.js';
import { meanDirection } from '../embedding/vector.js';
import type { Store } from '../store/store.js';
import { digest } from '../util/objects.js';
import type { OnProgress } from '../util/progress.js';
import { type Catalog, type CatalogEntry, isListed, type ListedEntry } from './catalog.js';
import { embeddedTexts } from './document.js';

interface ListingTexts {
  listingId: number;
  toolIds: number[];
  toolTexts: string[][];
}

const toolCount = (entries: ListedEntry[]): number => entries.reduce((sum, { listing }) => sum + listing.size, 0);

/** Small listings are embedded together, since only a full batch keeps all cores busy. */
function firstThatFit(entries: ListedEntry[], batchSize: number): ListedEntry[] {
  let size = 0;
  return entries.filter(({ listing }, at) => {
    size += listing.size;
    return at === 0 || size <= batchSize;
  });
}

/** Embeds the tools of each listing and stores their vectors. A text is embedded once per model, across all configs. */
export class Vectorizer {
  /** How many texts this process has embedded. */
  embeddedTexts = 0;
  private running?: Promise<void>;
  private cached?: { entries: CatalogEntry[]; key: string; pending: ListedEntry[] };
  private closed = false;

  constructor(
    private readonly catalog: Catalog,
    private readonly store: Store,
    private readonly embedder: () => Embedder,
    private readonly onProgress: OnProgress,
    /** Runs one job at a time, so that two configs in one process don't embed the same texts at once. */
    private readonly runExclusively: (work: () => Promise<void>) => Promise<void>,
  ) {}

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  /** The listings that still lack vectors, smallest first. */
  pending(): ListedEntry[] {
    const entries = this.catalog.entries();
    const { key } = this.embedder();
    if (this.cached?.entries !== entries || this.cached.key !== key) {
      const pending = entries
        .filter(isListed)
        .filter(({ listing }) => listing.size > 0 && !this.store.vectors.isEmbedded(key, listing.id))
        .sort((a, b) => a.listing.size - b.listing.size);
      this.cached = { entries, key, pending };
    }
    return this.cached.pending;
  }

  /** After an upgrade, the plain model's vectors are searched until the tuned model has embedded the same listings. */
  standIn(): Embedder | undefined {
    const pending = this.pending();
    const plain = pending.length > 0 ? plainStandIn(this.embedder()) : undefined;
    return plain && pending.some(({ listing }) => this.store.vectors.hasVectors(plain.key, listing.id))
      ? plain
      : undefined;
  }

  /** Embeds all pending listings, including those that arrive meanwhile. */
  run(): Promise<void> {
    this.running ??= this.drain().finally(() => {
      this.running = undefined;
    });
    return this.running;
  }

  /** Returns false, and drops the model's stored vectors, if their size differs: the name refers to another model. */
  checkDimensions(embedder: Embedder, vector: Float32Array): boolean {
    if ((this.store.vectors.dimensions(embedder.key) ?? vector.length) === vector.length) return true;
    this.store.vectors.forget(embedder.key);
    this.catalog.touch();
    return false;
  }

  close(): void {
    this.closed = true;
  }

  private async drain(): Promise<void> {
    let done = 0;
    while (!this.closed && this.pending().length > 0) {
      await this.runExclusively(async () => {
        const [pending, embedder] = [this.closed ? [] : this.pending(), this.embedder()];
        const entries = firstThatFit(pending, embedder.batchSize);
        const [size, total] = [toolCount(entries), done + toolCount(pending)];
        await this.embed(entries, embedder, (share) =>
          this.onProgress({ task: 'Embedding tools', done: done + Math.floor(share * size), total }),
        );
        done += size;
      });
      this.catalog.touch();
    }
  }

  private async embed(entries: ListedEntry[], embedder: Embedder, report: (share: number) => void): Promise<void> {
    const { vectors } = this.store;
    const listings = entries.map((entry) => this.textsOf(entry, embedder));
    const byHash = new Map(listings.flatMap(({ toolTexts }) => toolTexts.flat()).map((text) => [digest(text), text]));
    const hashes = [...byHash.keys()];
    for (let from = 0; from < hashes.length; from += embedder.batchSize) {
      // Check before each batch, since another process may be embedding the same texts.
      const missing = vectors.missing(embedder.key, hashes.slice(from, from + embedder.batchSize));
      if (missing.length === 0) continue;
      const batch = await embedder.embedDocuments(missing.map((hash) => byHash.get(hash) as string));
      if (this.closed || !this.checkDimensions(embedder, batch[0] as Float32Array)) return;
      const embedded = batch.map((vector, position) => ({ hash: missing[position] as string, vector }));
      vectors.save(embedder.key, embedded);
      this.embeddedTexts += missing.length;
      report(Math.min(1, (from + embedder.batchSize) / hashes.length));
    }
    for (const listing of listings) this.saveToolVectors(listing, embedder.key);
  }

  private textsOf(entry: ListedEntry, embedder: Embedder): ListingTexts {
    const { listings } = this.store;
    // Denied tools are embedded too, since the rules can change without a new listing.
    const toolIds = listings.tools(entry.listing.id).map(({ id }) => id);
    const definitions = toolIds.flatMap((id) => listings.definition(id) ?? []);
    const boilerplate = this.catalog.boilerplate(entry);
    const toolTexts = definitions.map((tool) => embeddedTexts(tool, entry.server, boilerplate, isTuned(embedder)));
    return { listingId: entry.listing.id, toolIds, toolTexts };
  }

  private saveToolVectors({ listingId, toolIds, toolTexts }: ListingTexts, key: string): void {
    const { vectors } = this.store;
    const hashes = [...new Set(toolTexts.flat().map((text) => digest(text)))];
    // If the listing has changed or a clean-up has deleted vectors meanwhile, `drain` tries this listing again.
    if (toolTexts.length !== toolIds.length || vectors.missing(key, hashes).length > 0) return;
    const vectorOf = (text: string): Float32Array | [] => vectors.get(key, digest(text)) ?? [];
    const toolVectors = toolTexts.map((texts) => meanDirection(texts.flatMap(vectorOf)));
    const tools = toolIds.map((id, position) => ({ id, vector: toolVectors[position] as Float32Array }));
    vectors.saveEmbedded(key, { listingId, centroid: meanDirection(toolVectors), hashes, tools });
  }
}
