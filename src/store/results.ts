import { createHash, randomUUID } from 'node:crypto';
import { existsSync, renameSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ignore } from '../util/async.js';
import { mayBeLocked, retryWhileLocked } from '../util/files.js';
import { digest } from '../util/objects.js';
import type { ResultStorage } from './state.js';

export const RESULT_HOURS = 24;
const MAX_BYTES = 256 * 2 ** 20;
const MAX_FILES = 2000;
/** Saving a large result always triggers `sweep`. For small results, only one save in this many does. */
const SWEEP_EVERY = 50;
const SMALL_BYTES = 20_000;

export const isExpired = (writtenAt: number): boolean => writtenAt < Date.now() - RESULT_HOURS * 3_600_000;

/** The text is stored as JSON, since UTF-8 can't encode a lone surrogate. */
export function encodeResult(text: string): { id: string; content: string } {
  const content = JSON.stringify(text);
  return { id: createHash('sha256').update(content).digest('hex').slice(0, 16), content };
}

export const keyOfResult = (owner: string, id: string): string => digest([owner, id]);

/** Stores tool results that were too long to send in full, each in a file that only the user can read. */
export class ResultFiles implements ResultStorage {
  private saves = 0;

  constructor(private readonly folder: string) {}

  async save(owner: string, text: string): Promise<string> {
    const { id, content } = encodeResult(text);
    const path = this.pathOf(owner, id);
    const temporary = `${path}.${randomUUID()}`;
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    try {
      await writeFile(temporary, content, { mode: 0o600 });
      await rename(temporary, path);
    } catch (error) {
      if (!mayBeLocked(error)) throw error;
      // Windows can't replace a file that is being read. That file has the same content, so only update its date.
      if (existsSync(path)) await utimes(path, new Date(), new Date());
      else retryWhileLocked(() => renameSync(temporary, path));
    } finally {
      await rm(temporary, { force: true });
    }
    if (this.saves++ % SWEEP_EVERY === 0 || content.length > SMALL_BYTES) await this.sweep();
    return id;
  }

  async read(owner: string, id: string): Promise<string | undefined> {
    const path = this.pathOf(owner, id);
    try {
      return isExpired((await stat(path)).mtimeMs) ? undefined : JSON.parse(await readFile(path, 'utf8'));
    } catch {
      return undefined;
    }
  }

  /** Deletes expired results, then the oldest results until the rest fit. The newest is kept whatever its size. */
  async sweep(): Promise<void> {
    const paths = (await readdir(this.folder).catch(() => [])).map((name) => join(this.folder, name));
    const found = await Promise.allSettled(paths.map(async (path) => ({ path, ...(await stat(path)) })));
    const files = found.flatMap((file) => (file.status === 'fulfilled' ? file.value : []));
    files.sort((a, b) => b.mtimeMs - a.mtimeMs);
    let bytes = 0;
    for (const [position, { path, mtimeMs, size }] of files.entries()) {
      bytes += size;
      if (isExpired(mtimeMs) || position >= MAX_FILES || (bytes > MAX_BYTES && position > 0))
        await rm(path).catch(ignore);
    }
  }

  private pathOf(owner: string, id: string): string {
    return join(this.folder, `${keyOfResult(owner, id)}.json`);
  }
}
