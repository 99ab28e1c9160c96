import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { stampOf } from '../util/files.js';
import type { ModelFile } from './models.js';

const DAY_MS = 24 * 60 * 60_000;

async function sha256Of(path: string): Promise<string> {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(2 ** 20);
  const file = await open(path);
  try {
    for (let read = await file.read(buffer); read.bytesRead > 0; read = await file.read(buffer)) {
      hash.update(buffer.subarray(0, read.bytesRead));
    }
  } finally {
    await file.close();
  }
  return hash.digest('hex');
}

type Checksum = Pick<ModelFile, 'sha256'>;

export const isIntact = async (path: string, { sha256 }: Checksum): Promise<boolean> =>
  existsSync(path) && (!sha256 || (await sha256Of(path)) === sha256);

function readNote(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

/**
 * Like `isIntact`, but a file that passed today and hasn't been written to since is not read again. The notes are kept
 * in `cache`, since the models' folder may be read-only. They expire, as a failing disk changes no file's time.
 */
export async function isStillIntact(
  path: string,
  file: Checksum,
  cache: string,
  checkInFull: boolean,
): Promise<boolean> {
  if (!file.sha256) return existsSync(path);
  const folder = join(cache, 'checked');
  const notePath = join(folder, file.sha256);
  const note = `${path} ${stampOf(path)} ${Math.floor(Date.now() / DAY_MS)}`;
  if (!checkInFull && readNote(notePath) === note) return true;
  if (!(await isIntact(path, file))) return false;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(notePath, note);
  } catch {
    // Without the note, the next start only checks the file again.
  }
  return true;
}
