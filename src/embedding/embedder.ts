import { McpfindError, reasonOf } from '../errors/error.js';

const PAUSE_MS = 30_000;
const LONGEST_PAUSE_MS = 60 * 60_000;

/** Turns texts into vectors of length 1. Failures are `McpfindError`s with the code `model`. */
export interface Embedder {
  /** Identifies the model and its settings. Only vectors with the same key can be compared. */
  readonly key: string;
  /** How many texts `embedDocuments` should be given at once. */
  readonly batchSize: number;
  /** Present if the model is tuned with an adapter. It lets queries be compared with the plain model's stored ones. */
  readonly plainModel?: { key: string; estimate(vector: Float32Array): Float32Array };
  /** Returns why a query would fail or wait a long time right now, or undefined if there is no known reason. */
  whyUnavailable(): string | undefined;
  /** Starts loading the model in the background, so that other work can overlap with the loading. */
  warmUp(): void;
  /** Gives up quickly, since a search is waiting. With `longTimeout`, it waits as long as `embedDocuments` does. */
  embedQueries(texts: string[], longTimeout?: boolean): Promise<Float32Array[]>;
  embedDocuments(texts: string[]): Promise<Float32Array[]>;
  /** Returns the words that are in the model's vocabulary, and so are not typos. Remote models lack this method. */
  knownWords?(words: string[]): Promise<string[]>;
  /** Frees a local model's memory whenever no query has come for this long. The next query loads it again. */
  releaseAfter?(seconds: number): void;
  close(): void;
}

export const isTuned = (embedder: Embedder): boolean => embedder.plainModel !== undefined;

/** Remembers an embedder's last failure for a while, so that searches don't each wait for the same failure. */
export class EmbeddingBackoff {
  private last?: { error: McpfindError; until: number };

  get current(): McpfindError | undefined {
    return this.last && Date.now() < this.last.until ? this.last.error : undefined;
  }

  /** Stores the failure and returns it as a `McpfindError`. `retryAfterMs` is the pause that the endpoint asked for. */
  recordFailure(cause: unknown, describe: (reason: string) => string, retryAfterMs = 0): McpfindError {
    const error =
      cause instanceof McpfindError ? cause : new McpfindError('model', describe(reasonOf(cause)), { cause });
    this.last = { error, until: Date.now() + Math.min(Math.max(PAUSE_MS, retryAfterMs), LONGEST_PAUSE_MS) };
    return error;
  }
}
