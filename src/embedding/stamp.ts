import { statSync } from 'node:fs';

/** Returns a text that changes when the file is written to or replaced. It is empty if the file can't be reached. */
export function stampOf(path: string): string {
  try {
    const { size, mtimeMs, ino } = statSync(path);
    return `${size} ${mtimeMs} ${ino}`;
  } catch {
    return '';
  }
}
