import { randomUUID } from 'node:crypto';
import { chmodSync, existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { foldCase, WINDOWS } from './platform.js';

/** The pauses between tries at a locked file. They add up to about three seconds. */
const PAUSES_MS = [10, 20, 50, 100, 200, 300, 500, 800, 1000];
const LOCKED_CODES = ['EPERM', 'EBUSY', 'EACCES'];

/** Whether an operation may have failed only because another process has the file open, which happens on Windows. */
export const mayBeLocked = (error: unknown): boolean =>
  WINDOWS && LOCKED_CODES.includes((error as NodeJS.ErrnoException).code ?? '');

/** Retries a file operation while the file is locked. Editors, virus scanners and sync tools lock files briefly. */
export function retryWhileLocked<T>(operation: () => T): T {
  for (const ms of PAUSES_MS) {
    try {
      return operation();
    } catch (error) {
      if (!mayBeLocked(error)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    }
  }
  return operation();
}

function nameOnDisk(path: string): string {
  try {
    // `realpathSync.native` also resolves links and mapped drives, so use its result only for the letter case.
    const name = basename(realpathSync.native(path));
    return foldCase(name) === foldCase(basename(path)) ? name : basename(path);
  } catch {
    return basename(path);
  }
}

/** Returns an absolute path in its letter case on disk, so that on Windows all spellings of a path become equal. */
export function caseOnDisk(path: string): string {
  if (!WINDOWS) return path;
  const parent = dirname(path);
  if (parent !== path) return join(caseOnDisk(parent), nameOnDisk(path));
  return /^[a-z]:/i.test(path) ? path.toUpperCase() : path.toLowerCase();
}

export const realPath = (path: string): string => caseOnDisk(existsSync(path) ? realpathSync(path) : resolve(path));

export const isSameFile = (a: string, b: string): boolean => realPath(a) === realPath(b);

/** Whether `path` is `folder` or lies inside it. Only the names are compared: symbolic links are not followed. */
export function isInside(folder: string, path: string): boolean {
  const relativePath = relative(folder, path);
  return relativePath.split(sep)[0] !== '..' && !isAbsolute(relativePath);
}

/** Returns a text that changes when the file is written to or replaced. It is empty if the file can't be reached. */
export function stampOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.size} ${stats.mtimeMs} ${stats.ino}` : '';
  } catch {
    return '';
  }
}

export function makePrivateFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
}

/** Whether only the owner can access a file. Always false on Windows, where the mode doesn't show who has access. */
export function isPrivateFile(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  return !WINDOWS && stats !== undefined && (stats.mode & 0o077) === 0;
}

export function removeFile(path: string): void {
  retryWhileLocked(() => rmSync(path, { force: true }));
}

/**
 * Writes a file so that readers see either the old or the new content. An existing file keeps its mode and symbolic
 * links. `check` runs before each try to replace the file, since a process that had it locked may have changed it.
 */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  newFileMode = 0o600,
  check?: () => void,
): void {
  const target = realPath(path);
  const mode = statSync(target, { throwIfNoEntry: false })?.mode ?? newFileMode;
  const temporary = `${target}.${randomUUID()}.tmp`;
  makePrivateFolder(dirname(target));
  try {
    writeFileSync(temporary, content, { mode, flush: true });
    chmodSync(temporary, mode);
    retryWhileLocked(() => {
      check?.();
      renameSync(temporary, target);
    });
  } finally {
    removeFile(temporary);
  }
}
