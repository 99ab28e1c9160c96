const [QUOTE, BACKSLASH, CLOSING_BRACE] = Buffer.from('"\\}');
const HASH_MASK = 2 ** 16 - 1;
const VOCAB_START = /"vocab"\s*:\s*\{/;
/** The vocabulary comes after the settings, which are short. */
const SETTINGS_BYTES = 2 ** 15;
const LONGEST_ID_BYTES = 16;

const nextHash = (hash: number, byte: number): number => (hash * 31 + byte) & HASH_MASK;

export interface TokenizerFile {
  /** The file's JSON, with an empty vocabulary. */
  rest: string;
  idOf(token: string): number | undefined;
}

/**
 * Indexes the vocabulary within the bytes of tokenizer.json, which takes 1 MB of memory where parsing it takes 7 MB.
 * Returns undefined if the file is written in an unusual way, or if the vocabulary is too large for the index.
 */
export function indexVocabulary(bytes: Buffer): TokenizerFile | undefined {
  const match = VOCAB_START.exec(bytes.toString('latin1', 0, SETTINGS_BYTES));
  if (!match) return undefined;
  const start = match.index + match[0].length;
  // A hash table with open addressing. A slot holds the position of a token's opening quote.
  const slots = new Uint32Array(HASH_MASK + 1);
  let at = start;
  for (let count = 0; ; count++) {
    for (let byte = bytes[at]; byte !== QUOTE && byte !== CLOSING_BRACE; byte = bytes[++at])
      if (byte === undefined) return undefined;
    if (bytes[at] === CLOSING_BRACE) break;
    const position = at;
    let hash = 0;
    for (let byte = bytes[++at]; byte !== QUOTE; byte = bytes[++at]) {
      if (byte === BACKSLASH) {
        byte = bytes[++at];
        if (byte !== QUOTE && byte !== BACKSLASH) return undefined;
      }
      if (byte === undefined) return undefined;
      hash = nextHash(hash, byte);
    }
    if (count > slots.length * 0.75) return undefined;
    while (slots[hash]) hash = (hash + 1) & HASH_MASK;
    slots[hash] = position;
    at++;
  }

  const idOf = (token: string): number | undefined => {
    const written = Buffer.from(JSON.stringify(token));
    for (let hash = Buffer.from(token).reduce(nextHash, 0); slots[hash]; hash = (hash + 1) & HASH_MASK) {
      const position = slots[hash] as number;
      const end = position + written.length;
      if (written.every((byte, offset) => bytes[position + offset] === byte))
        return Number(/\d+/.exec(bytes.toString('latin1', end, end + LONGEST_ID_BYTES))?.[0]);
    }
    return undefined;
  };
  return { rest: bytes.toString('utf8', 0, start) + bytes.toString('utf8', at), idOf };
}
