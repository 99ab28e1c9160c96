const HASH_BITS = 16;
const SLOTS = 1 << HASH_BITS;
const MAX_TOKENS = 50_000;
const VOCAB_START = /"vocab"\s*:\s*\{\s*/;
/** Other escapes are not accepted, so that there is only one way to write a token. */
const TOKEN = /"[^"\\]*(?:\\["\\][^"\\]*)*"/y;
const ID = /\s*:\s*(\d+)[\s,]*/y;

export interface TokenizerFile {
  /** The file's JSON, with an empty vocabulary. */
  rest: string;
  idOf(token: string): number | undefined;
}

/** Hashes a token in its quotes. It reads only a few characters, since it runs for every token at each start. */
function hashOf(text: string, start: number, end: number): number {
  const ends = (text.charCodeAt(start + 1) << 7) ^ text.charCodeAt(end - 2) ^ (text.charCodeAt(end - 3) << 14);
  return (
    Math.imul(ends ^ (text.charCodeAt((start + end - 1) >> 1) << 21) ^ ((end - start) << 27), 0x2c1b3c6d) >>>
    (32 - HASH_BITS)
  );
}

/**
 * Indexes the vocabulary within the text of tokenizer.json, which takes 1 MB of memory where parsing it takes 7 MB.
 * Returns undefined if the file is written in an unusual way, or if the vocabulary is too large for the index.
 */
export function indexVocabulary(bytes: Buffer): TokenizerFile | undefined {
  // Each character stands for one byte.
  const text = bytes.toString('latin1');
  const match = VOCAB_START.exec(text);
  if (!match) return undefined;
  // A hash table with open addressing. A slot holds the position of a token's opening quote.
  const slots = new Uint32Array(SLOTS);
  const start = match.index + match[0].length;
  let at = start;
  for (let count = 0; count < MAX_TOKENS; count++) {
    TOKEN.lastIndex = at;
    if (!TOKEN.test(text)) break;
    ID.lastIndex = TOKEN.lastIndex;
    if (!ID.test(text)) break;
    let slot = hashOf(text, at, TOKEN.lastIndex);
    while (slots[slot]) slot = (slot + 1) & (SLOTS - 1);
    slots[slot] = at;
    at = ID.lastIndex;
  }
  if (text[at] !== '}') return undefined;

  const idOf = (token: string): number | undefined => {
    const written = Buffer.from(JSON.stringify(token)).toString('latin1');
    for (let slot = hashOf(written, 0, written.length); slots[slot]; slot = (slot + 1) & (SLOTS - 1)) {
      if (!text.startsWith(written, slots[slot])) continue;
      ID.lastIndex = (slots[slot] as number) + written.length;
      return Number(ID.exec(text)?.[1]);
    }
    return undefined;
  };
  return { rest: bytes.toString('utf8', 0, start) + bytes.toString('utf8', at), idOf };
}
