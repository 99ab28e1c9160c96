// Applies the adapter that tunes the default model for tool search. models/model-card.md describes its files.

import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { brotliDecompress } from 'node:zlib';
import { McpfindError, reasonOf } from '../errors/error.js';
import { ignore, once } from '../util/async.js';
import { packagePath } from '../util/package.js';
import { isIntact, isStillIntact } from './checksums.js';
import { type DownloadOptions, ensureModelFiles, putInPlace } from './model-files.js';
import { type Adapter, isWeights, type Model } from './models.js';
import { normalize } from './vector.js';

/** Adds the adapter's difference to the base file, byte by byte. */
async function tunedBytes(basePath: string, { difference }: Adapter): Promise<Buffer> {
  const bytes = await readFile(basePath);
  const changes = await promisify(brotliDecompress)(await readFile(packagePath(`models/${difference}`)));
  for (let at = 0; at < bytes.length; at++) bytes[at] = (bytes[at] as number) + (changes[at] as number);
  return bytes;
}

/**
 * Writes a temporary file and renames it, since other processes may be loading or writing the same file. Unlike
 * `writeAtomically`, it doesn't block calls while the 23 MB are written.
 */
async function save(path: string, bytes: Buffer, { sha256 }: Adapter): Promise<string> {
  const part = `${path}.${randomUUID()}.part`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(part, bytes);
    if (!(await isIntact(part, { sha256 }))) throw new Error('the result does not match its checksum');
    await putInPlace(part, path, { sha256 });
    return path;
  } finally {
    await rm(part, { force: true }).catch(ignore);
  }
}

/** Returns the path of the tuned weights. The first use makes them from the base weights. */
export async function ensureTunedFiles(model: Model, adapter: Adapter, options: DownloadOptions): Promise<string> {
  for (const path of adapter.paths) {
    // In a shared folder, the file may belong to another user and be unreadable.
    if (!(await isStillIntact(path, adapter, model.cache, options.checkInFull).catch(() => false))) continue;
    await ensureModelFiles({ ...model, files: model.files.filter((file) => !isWeights(file.path)) }, options);
    return path;
  }
  const basePath = await ensureModelFiles(model, options);
  const [preferred, fallback] = adapter.paths;
  try {
    const bytes = await tunedBytes(basePath, adapter);
    return await save(preferred, bytes, adapter).catch(() => save(fallback, bytes, adapter));
  } catch (cause) {
    const fix = 'Free some disk space or install mcpfind again. embedding_adapter = false works without the adapter.';
    throw new McpfindError('model', `Can't apply the adapter to ${model.name}: ${reasonOf(cause)}. ${fix}`, { cause });
  }
}

/** Returns a function that estimates the plain model's vector for a query from the tuned model's. */
export function plainVectorEstimator({ toPlain }: Adapter): (tuned: Float32Array) => Float32Array {
  const readMatrix = once(() => new Int8Array(readFileSync(packagePath(`models/${toPlain}`))));
  return (tuned) => {
    const matrix = readMatrix();
    const timesRow = (row: number): number => {
      let sum = 0;
      for (let at = 0; at < tuned.length; at++)
        sum += (matrix[row * tuned.length + at] as number) * (tuned[at] as number);
      return sum;
    };
    return normalize(tuned.map((_, row) => timesRow(row)));
  };
}
