import { isInfinite, mapLeaves, someLeaf } from '../util/objects.js';

// JSON that keeps large numbers exact. JSON.parse rounds integers above 2^53, which corrupts 64-bit ids, so they are
// read as bigint. To pass through JSON.parse or JSON.stringify, they are "marked": written as strings with a random
// prefix. Numbers such as 1e999 are marked too, because they parse as Infinity, which JSON.stringify writes as null.

const MARK = `int-${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;
const MARKED = new RegExp(`"${MARK}(-?\\d+|-?1e999)"`, 'g');
const MAYBE_LONG_INTEGER = /(?:^|[:,[\s])-?\d{16}/;
const MAX_DIGITS = 1000;

export function endOfString(text: string, from: number): number {
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') return at + 1;
  }
  return text.length;
}

export function markIntegersInText(text: string): string {
  if (!MAYBE_LONG_INTEGER.test(text)) return text;
  const token = /"|-?\d[\d.eE+-]*/g;
  let marked = '';
  let copied = 0;
  for (let match = token.exec(text); match; match = token.exec(text)) {
    const [found] = match;
    if (found === '"') token.lastIndex = endOfString(text, token.lastIndex);
    else if (found.length <= MAX_DIGITS && /^-?[1-9]\d*$/.test(found) && !Number.isSafeInteger(Number(found))) {
      marked += `${text.slice(copied, match.index)}"${MARK}${found}"`;
      copied = token.lastIndex;
    }
  }
  return marked + text.slice(copied);
}

export const unmarkIntegersInText = (text: string): string => text.replace(MARKED, '$1');

export const markIntegers = <T>(value: T): T =>
  mapLeaves(value, (leaf) =>
    typeof leaf === 'bigint' || isInfinite(leaf) ? MARK + String(leaf).replace('Infinity', '1e999') : leaf,
  ) as T;

export const unmarkIntegers = <T>(value: T): T =>
  mapLeaves(value, (leaf) =>
    typeof leaf === 'string' && leaf.startsWith(MARK) ? BigInt(leaf.slice(MARK.length)) : leaf,
  ) as T;

export function parseJson(text: string): unknown {
  const marked = markIntegersInText(text);
  return marked.length === text.length ? JSON.parse(text) : unmarkIntegers(JSON.parse(marked));
}

/** Parses the text if it is a JSON object or array. Returns undefined for any other text. */
export function jsonIn(text: string): object | undefined {
  try {
    return /^\s*[[{]/.test(text) ? (parseJson(text) as object) : undefined;
  } catch {
    return undefined;
  }
}

export function stringifyJson(value: unknown, indent?: number): string {
  try {
    const text: string | undefined = JSON.stringify(value, null, indent);
    if (!text?.includes('null') || !someLeaf(value, isInfinite)) return text;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  const marked = (_key: string, item: unknown): unknown => (typeof item === 'object' ? item : markIntegers(item));
  return unmarkIntegersInText(JSON.stringify(value, marked, indent));
}

/** JSON may hold U+2028 and U+2029 as they are, but some readers end a line at them. */
export const withEscapedSeparators = (json: string): string =>
  json.replace(/[\u2028\u2029]/g, (separator) => (separator === '\u2028' ? '\\u2028' : '\\u2029'));
