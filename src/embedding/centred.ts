import { ignore } from '../util/async.js';
import { digest } from '../util/objects.js';
import type { Embedder } from './embedder.js';
import PROBES from './probes.json' with { type: 'json' };
import { dot, meanDirection, normalize } from './vector.js';

/** The mean cosine between unrelated texts that the ranking's weights and thresholds were fitted for. */
const EXPECTED_BASELINE = 0.1;

/** The direction that all of a model's vectors share, and the fraction of that direction to remove. */
interface Bias {
  direction: Float32Array;
  excess: number;
}

function biasOf(unrelated: Float32Array[]): Bias {
  const cosines = unrelated.flatMap((a, at) => unrelated.slice(at + 1).map((b) => dot(a, b)));
  const baseline = cosines.reduce((sum, cosine) => sum + cosine, 0) / cosines.length;
  // The ratio of a vector's shared part to its own part is sqrt(baseline / (1 - baseline)).
  const kept =
    baseline > EXPECTED_BASELINE
      ? Math.sqrt((EXPECTED_BASELINE / (1 - EXPECTED_BASELINE)) * Math.max(0, 1 / baseline - 1))
      : 1;
  return { direction: meanDirection(unrelated), excess: 1 - kept };
}

function removeBias({ direction, excess }: Bias, vector: Float32Array): Float32Array {
  const along = excess * dot(vector, direction);
  return normalize(vector.map((value, at) => value - along * (direction[at] ?? 0)));
}

/**
 * Wraps an embedder so that its cosines have the default model's scale. Some models, such as E5, give unrelated texts a
 * cosine of 0.8. Without this correction, all queries would look alike and every tool would be a good match.
 */
export class CentredEmbedder implements Embedder {
  readonly key: string;
  readonly batchSize: number;
  readonly knownWords: Embedder['knownWords'];
  readonly releaseAfter: Embedder['releaseAfter'];
  private bias?: Promise<Bias>;

  constructor(private readonly model: Embedder) {
    this.key = `${model.key} ${digest([PROBES, EXPECTED_BASELINE]).slice(0, 8)}`;
    this.batchSize = model.batchSize;
    this.knownWords = model.knownWords?.bind(model);
    this.releaseAfter = model.releaseAfter?.bind(model);
  }

  whyUnavailable(): string | undefined {
    return this.model.whyUnavailable();
  }

  warmUp(): void {
    this.model.warmUp();
    this.measureBias(false).catch(ignore);
  }

  embedQueries(texts: string[], longTimeout = false): Promise<Float32Array[]> {
    return this.centred(() => this.model.embedQueries(texts, longTimeout), longTimeout);
  }

  embedDocuments(texts: string[]): Promise<Float32Array[]> {
    return this.centred(() => this.model.embedDocuments(texts), true);
  }

  close(): void {
    this.model.close();
  }

  private async centred(embed: () => Promise<Float32Array[]>, longTimeout: boolean): Promise<Float32Array[]> {
    const known = await this.measureBias(longTimeout);
    const vectors = await embed();
    // A different vector size means that the name refers to another model, so measure the bias again.
    if (vectors.some(({ length }) => length !== known.direction.length)) this.bias = undefined;
    const bias = await this.measureBias(longTimeout);
    return vectors.map((vector) => removeBias(bias, vector));
  }

  private measureBias(longTimeout: boolean): Promise<Bias> {
    this.bias ??= this.model.embedQueries(PROBES, longTimeout).then(biasOf, (error) => {
      this.bias = undefined;
      throw error;
    });
    return this.bias;
  }
}
