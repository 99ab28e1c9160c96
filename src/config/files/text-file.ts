import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { McpfindError, messageOf } from '../../errors/error.js';
import { retryWhileLocked } from '../../util/files.js';
import { getOrCreate } from '../../util/objects.js';

export const MAX_MIB = 4;
const BOM = '\ufeff';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Detects the encoding from the byte-order mark, or from the zero byte that an ASCII character has in UTF-16. */
export function encodingOf([first, second]: Uint8Array): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}

export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split('\n').length;

/** Decodes UTF-8 or UTF-16, removes the byte-order mark, and turns all line ends into `\n`. `source` is for errors. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  // PowerShell's ">>" appends UTF-16 to a file of any encoding, which leaves zeros in the text.
  const damaged = (encoding === 'utf-8' ? !isUtf8(bytes) : bytes.length % 2 === 1) || text.includes('\0');
  if (damaged) {
    const line = lineAt(text, text.replaceAll('\0', '\ufffd').indexOf('\ufffd'));
    throw new McpfindError('config', `${source}, line ${line}: the text is not UTF-8 or UTF-16. Save it as UTF-8.`);
  }
  // There can be several byte-order marks, because a tool that reads one as text adds another when it saves.
  return text.replace(/^\ufeff+/, '');
}

/** Restores the original's line ends. An unchanged line keeps its own, and a new line gets the most common one. */
function withLineEndsOf(original: string, text: string): string {
  const ends = new Map<string, string[]>();
  const counts = new Map<string, number>();
  const parts = original.split(/(\r\n?|\n)/);
  for (let at = 1; at < parts.length; at += 2) {
    const [line, end] = [parts[at - 1] as string, parts[at] as string];
    getOrCreate(ends, line, (): string[] => []).push(end);
    counts.set(end, (counts.get(end) ?? 0) + 1);
  }
  const usual = [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? '\n';
  if (counts.size < 2) return text.replaceAll('\n', usual);
  return text.replace(/([^\n]*)\n/g, (_whole, line: string) => line + (ends.get(line)?.shift() ?? usual));
}

/** The reverse of `decodeText`: new text in the encoding, byte-order mark and line ends of the original. */
export function encodeLike(original: Uint8Array, text: string): Buffer {
  const encoding = encodingOf(original);
  const asSaved = new TextDecoder(encoding, { ignoreBOM: true }).decode(original);
  const content = (asSaved.startsWith(BOM) ? BOM : '') + withLineEndsOf(asSaved.replace(BOM, ''), text);
  if (encoding === 'utf-8') return Buffer.from(content);
  const littleEndian = Buffer.from(content, 'utf16le');
  return encoding === 'utf-16le' ? littleEndian : littleEndian.swap16();
}

let earlierContents: Map<string, Buffer | undefined> | undefined;

/** While `work` runs, these files are read from the map and not from the disk. `work` must be synchronous. */
export function withEarlierContents<T>(contents: typeof earlierContents, work: () => T): T {
  earlierContents = contents;
  try {
    return work();
  } finally {
    earlierContents = undefined;
  }
}

/** Reads a file's bytes. Returns undefined if the file doesn't exist. */
export function readBytes(path: string, maxMib = MAX_MIB): Buffer | undefined {
  if (earlierContents?.has(path)) return earlierContents.get(path);
  const fail = (reason: string): never => {
    throw new McpfindError('config', `Can't read ${path}: ${reason}.`);
  };
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (stats.isDirectory()) fail('it is a folder. Name the file inside it');
    if (stats.size > maxMib * 1024 * 1024) fail(`it is larger than ${maxMib} MiB. Check that it is the right file`);
    return retryWhileLocked(() => readFileSync(path));
  } catch (error) {
    if (error instanceof McpfindError) throw error;
    return fail(`${messageOf(error)}. Check the path and its permissions`);
  }
}

export function readTextFile(path: string): string | undefined {
  const bytes = readBytes(path);
  return bytes && decodeText(bytes, path);
}
