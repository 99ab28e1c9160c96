import { randomUUID } from 'node:crypto';
import { renameSync } from 'node:fs';
import { mkdir, open, readdir, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { McpfindError, reasonOf } from '../errors/error.js';
import { httpFetch, publicUrl } from '../protocol/fetch.js';
import { ignore } from '../util/async.js';
import { retryWhileLocked } from '../util/files.js';
import type { OnProgress } from '../util/progress.js';
import { isIntact, isStillIntact } from './checksums.js';
import { isWeights, type Model, type ModelFile, pathsOf } from './models.js';

const STALL_MS = 30_000;
const ABANDONED_MS = 10 * 60_000;
const HUB_NAME = /^\w[\w.-]*\/\w[\w.-]*$/;

export interface DownloadOptions {
  signal: AbortSignal;
  onProgress: OnProgress;
  /** True to compute each file's checksum, even if the file has passed before. */
  checkInFull: boolean;
}

/** Deletes the partial files that interrupted downloads have left behind. */
async function removeAbandonedParts(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((name) => name.endsWith('.part'))) {
    const path = join(folder, name);
    if ((await stat(path)).mtimeMs < Date.now() - ABANDONED_MS) await rm(path);
  }
}

/** Windows can't replace a file that is in use. Another process has then put the same file there, which is as good. */
export async function putInPlace(part: string, target: string, file: Pick<ModelFile, 'sha256'>): Promise<void> {
  try {
    retryWhileLocked(() => renameSync(part, target));
  } catch (error) {
    if (!(await isIntact(target, file))) throw error;
  }
}

/** Downloads and verifies a temporary file, then renames it to `target`. Returns false if the hub has no such file. */
async function download(url: string, target: string, file: ModelFile, options: DownloadOptions): Promise<boolean> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const stalled = setTimeout(() => stop.abort(new Error(`no data for ${STALL_MS / 1000} s`)), STALL_MS);
  const part = `${target}.${randomUUID()}.part`;
  options.signal.addEventListener('abort', abort);
  try {
    options.signal.throwIfAborted();
    const task = `Downloading ${basename(target)}`;
    options.onProgress({ task, done: 0, total: file.bytes ?? 0, unit: 'bytes' });
    const response = await httpFetch(url, { signal: stop.signal });
    if (response.status === 404) return false;
    if (!response.ok || !response.body) throw new Error(`HTTP ${response.status}`);
    await mkdir(dirname(target), { recursive: true });
    await removeAbandonedParts(dirname(target)).catch(ignore);
    const total = file.bytes ?? Number(response.headers.get('content-length'));
    const output = await open(part, 'w');
    try {
      let done = 0;
      for await (const chunk of response.body) {
        stalled.refresh();
        done += chunk.length;
        if (done > (file.bytes ?? Infinity)) break;
        await output.appendFile(chunk);
        options.onProgress({ task, done, total, unit: 'bytes' });
      }
    } finally {
      await output.close();
    }
    if (!(await isIntact(part, file))) throw new Error(`${file.path} does not match its checksum`);
    await putInPlace(part, target, file);
    return true;
  } finally {
    clearTimeout(stalled);
    options.signal.removeEventListener('abort', abort);
    abort();
    await rm(part, { force: true });
  }
}

async function fetchFile(model: Model, file: ModelFile, options: DownloadOptions): Promise<string> {
  const hub = (process.env.HF_ENDPOINT || 'https://huggingface.co').replace(/\/+$/, '');
  try {
    if (!HUB_NAME.test(model.name)) throw new Error('that is not a valid model name');
    for (const path of pathsOf(file)) {
      const target = join(model.folder, path);
      if (await download(`${hub}/${model.name}/resolve/main/${path}`, target, file, options)) return target;
    }
    throw new Error(`it has no ${file.path}`);
  } catch (cause) {
    const source = URL.canParse(hub) ? publicUrl(hub) : 'HF_ENDPOINT';
    const fix = `Check embedding_model and the network (HTTPS_PROXY, HF_ENDPOINT), or put its files in ${model.folder}.`;
    const problem = `Can't download ${model.name} from ${source}: ${reasonOf(cause)}.`;
    throw new McpfindError('model', `${problem} ${fix}`, { cause });
  }
}

async function ensureFile(model: Model, file: ModelFile, options: DownloadOptions): Promise<string> {
  for (const path of pathsOf(file)) {
    const target = join(model.folder, path);
    if (await isStillIntact(target, file, model.cache, options.checkInFull)) return target;
  }
  if (model.onHub) return fetchFile(model, file, options);
  const fix = 'Point embedding_model at the folder of a Transformers.js model.';
  throw new McpfindError('model', `${model.folder} has no ${pathsOf(file).join(' or ')}. ${fix}`);
}

/** Checks a model's files, fetches those that are missing or damaged, and returns the path of its weights. */
export async function ensureModelFiles(model: Model, options: DownloadOptions): Promise<string> {
  const paths: string[] = [];
  for (const file of model.files) paths.push(await ensureFile(model, file, options));
  return paths.find(isWeights) as string;
}
