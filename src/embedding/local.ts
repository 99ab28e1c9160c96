import { availableParallelism } from 'node:os';
import { McpfindError } from '../errors/error.js';
import { ignore } from '../util/async.js';
import { BoundedMap } from '../util/objects.js';
import type { OnProgress, Progress } from '../util/progress.js';
import { ensureTunedFiles, plainVectorEstimator } from './adapter.js';
import { type Purpose, versionOf } from './early-start.js';
import { type Embedder, EmbeddingBackoff } from './embedder.js';
import { ensureModelFiles } from './model-files.js';
import { type Model, modelToRun } from './models.js';
import { OnDemandModel } from './on-demand.js';
import type { Job, ModelToRun } from './runner/protocol.js';

const RECENT_QUERIES = 128;
const MAX_INDEXERS = 4;
/** Fewer texts than this are not worth another process. */
const TEXTS_PER_INDEXER = 8;
/** Long enough to bridge the gap between two servers' listings. */
const INDEXER_IDLE_SECONDS = 2;
const CLOSED_IDLE_SECONDS = 0.1;

function decodeVector(base64: string): Float32Array {
  const bytes = Buffer.from(base64, 'base64');
  return new Float32Array(bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length));
}

/** Deals the texts out, longest first, so that the shares take about equally long. */
function shareOut(texts: string[], count: number): string[][] {
  const shares = Array.from({ length: count }, () => ({ texts: [] as string[], size: 0 }));
  for (const text of texts.toSorted((a, b) => b.length - a.length)) {
    const smallest = shares.reduce((a, b) => (b.size < a.size ? b : a));
    smallest.texts.push(text);
    smallest.size += text.length;
  }
  return shares.map((share) => share.texts);
}

/**
 * Runs a Transformers.js model on this machine. The model is downloaded on first use. Queries have a process of their
 * own, so they never wait behind the tools' long texts, and the memory that those need is freed after indexing.
 */
export class LocalEmbedder implements Embedder {
  readonly key: string;
  readonly batchSize = 128;
  readonly plainModel: Embedder['plainModel'];
  private readonly closing = new AbortController();
  private readonly backoff = new EmbeddingBackoff();
  private readonly forQueries = this.onDemand('queries', Infinity);
  private readonly indexers: OnDemandModel[] = [];
  /** The vectors of the latest queries, oldest first. */
  private readonly recent = new BoundedMap<string, Float32Array>(RECENT_QUERIES);
  private preparing?: Promise<ModelToRun>;
  private download?: Progress;
  /** The version of the files that were last prepared, and of those that have given vectors. */
  private readonly versions: { prepared?: string; used?: string } = {};

  constructor(
    private readonly model: Model,
    private readonly onProgress: OnProgress,
  ) {
    this.key = model.key;
    this.plainModel = model.adapter && { key: model.adapter.plainKey, estimate: plainVectorEstimator(model.adapter) };
  }

  whyUnavailable(): string | undefined {
    return this.download ? `The model ${this.model.name} is still being downloaded.` : this.backoff.current?.message;
  }

  warmUp(): void {
    this.forQueries.warmUp().catch(ignore);
  }

  async embedQueries(queries: string[]): Promise<Float32Array[]> {
    const texts = queries.map((query) => this.model.queryPrefix + query);
    const known = texts.map((text) => this.recent.get(text));
    const missing = texts.filter((_, at) => !known[at]);
    const fresh = missing.length > 0 ? await this.embed(this.forQueries, missing) : [];
    return texts.map((text, at) => this.remember(text, known[at] ?? (fresh.shift() as Float32Array)));
  }

  async embedDocuments(documents: string[]): Promise<Float32Array[]> {
    const texts = documents.map((document) => this.model.documentPrefix + document);
    const count = Math.min(Math.ceil(texts.length / TEXTS_PER_INDEXER), availableParallelism(), MAX_INDEXERS);
    const shares = shareOut(texts, count);
    while (this.indexers.length < count) this.indexers.push(this.onDemand('documents', INDEXER_IDLE_SECONDS));
    const vectors = await Promise.all(shares.map((share, at) => this.embed(this.indexers[at] as OnDemandModel, share)));
    const [dealt, embedded] = [shares.flat(), vectors.flat()];
    return texts.map((text) => embedded[dealt.indexOf(text)] as Float32Array);
  }

  knownWords(words: string[]): Promise<string[]> {
    return this.run(this.forQueries, { kind: 'knownWords', texts: words });
  }

  releaseAfter(seconds: number): void {
    this.forQueries.releaseAfter(seconds);
  }

  /** Work that is under way may finish. */
  close(): void {
    this.closing.abort();
    for (const each of [this.forQueries, ...this.indexers]) each.releaseAfter(CLOSED_IDLE_SECONDS);
  }

  private onDemand(purpose: Purpose, idleSeconds: number): OnDemandModel {
    return new OnDemandModel(purpose, (afterFailure) => this.prepare(afterFailure), idleSeconds);
  }

  private remember(text: string, vector: Float32Array): Float32Array {
    this.recent.set(text, vector);
    return vector;
  }

  private async embed(runner: OnDemandModel, texts: string[]): Promise<Float32Array[]> {
    const vectors = await this.run(runner, { kind: 'embed', texts });
    this.versions.used = this.versions.prepared;
    return vectors.map(decodeVector);
  }

  private run(runner: OnDemandModel, job: Job): Promise<string[]> {
    return runner.run(job).catch((error) => {
      throw error === this.backoff.current ? error : this.recordFailure(error);
    });
  }

  private prepare(afterFailure: boolean): Promise<ModelToRun> {
    const recent = this.backoff.current;
    if (recent) return Promise.reject(recent);
    this.preparing ??= this.ensureFiles(afterFailure)
      .catch((error) => {
        throw this.recordFailure(error);
      })
      .finally(() => {
        this.preparing = this.download = undefined;
      });
    return this.preparing;
  }

  private async ensureFiles(checkInFull: boolean): Promise<ModelToRun> {
    const onProgress = (progress: Progress): void => {
      this.download = progress;
      this.onProgress(progress);
    };
    const { model, versions } = this;
    const options = { signal: this.closing.signal, onProgress, checkInFull };
    const files = model.adapter ? ensureTunedFiles(model, model.adapter, options) : ensureModelFiles(model, options);
    const toRun = modelToRun(model, await files);
    const version = versionOf(toRun);
    // Other files in a local folder are another model, whose vectors must not be stored under this one's key.
    if (!model.onHub && version !== (versions.used ?? version))
      throw new McpfindError('model', `The model in ${model.folder} has changed. Restart mcpfind to use it.`);
    versions.prepared = version;
    return toRun;
  }

  private recordFailure(error: unknown): Error {
    const fix = 'Check its files, or choose another embedding_model or embedding_provider.';
    return this.backoff.recordFailure(
      error,
      (reason) => `Can't run the model in ${this.model.folder}: ${reason}. ${fix}`,
    );
  }
}
