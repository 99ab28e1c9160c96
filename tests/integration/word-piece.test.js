import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { loadGeneralTokenizer } from '../../src/embedding/runner/general-tokenizer.ts';
import { readWordPiece } from '../../src/embedding/runner/word-piece.ts';
import { MODEL } from '../support/model-hub.js';
import { MODELS } from '../support/sandbox.js';
import { expect, test } from '../support/test.js';

const read = (name) => readFileSync(join(MODELS, MODEL, name), 'utf8');
const original = JSON.parse(read('tokenizer.json'));
const tokens = Object.keys(original.model.vocab);

function folderWith(box, definition) {
  box.write('model/tokenizer.json', definition);
  box.write('model/tokenizer_config.json', read('tokenizer_config.json'));
  return box.path('model');
}

const withNormalizer = (settings) =>
  JSON.stringify({ ...original, normalizer: { ...original.normalizer, ...settings } });

const AWKWARD = [
  ...' \t\n\r\v\0\u0085\u00a0\u2028\ufeff\ufffd\u200d\u0301"\\#İΣß中豈𠀀😀',
  ...['\ud83d', '[SEP]', '[sep]', '[MASK]', '[unused1]', 'constructor', '__proto__', 'a'.repeat(50), 'a'.repeat(101)],
];
const piece = fc.oneof(
  fc.nat(tokens.length - 1).map((at) => tokens[at].replace(/^##/, '')),
  fc.constantFrom(...AWKWARD),
  fc.constant(' '),
  ...['binary-ascii', 'binary', 'grapheme'].map((unit) => fc.string({ unit, maxLength: 4 })),
);
const text = fc.array(piece, { maxLength: 30 }).map((pieces) => pieces.join(''));

test.for([
  ['as published', read('tokenizer.json')],
  ['with case', withNormalizer({ lowercase: false })],
  ['with accents', withNormalizer({ strip_accents: false })],
  ['with case but no accents', withNormalizer({ lowercase: false, strip_accents: true })],
  ['without cleaning', withNormalizer({ clean_text: false, handle_chinese_chars: false })],
])("BERT's tokenizer %s gives the same ids as Transformers.js", async ([, definition], { box }) => {
  const folder = folderWith(box, definition);
  const [ours, theirs] = [readWordPiece(folder), await loadGeneralTokenizer(folder)];
  const agree = (text) => {
    expect(ours.encode(text)).toEqual(theirs.encode(text));
    expect(ours.isOneToken(text)).toBe(theirs.isOneToken(text));
  };
  fc.assert(fc.property(text, agree), { seed: 19, numRuns: 1000 });
  agree(tokens.join(' ').replaceAll('##', 'x'));
});

test.for([
  ['another normaliser', JSON.stringify({ ...original, normalizer: { type: 'NFKC' } })],
  ['no special tokens around a text', JSON.stringify({ ...original, post_processor: null })],
  [
    'an added word',
    JSON.stringify({ ...original, added_tokens: [...original.added_tokens, { id: 1, content: 'mcp' }] }),
  ],
  ['escaped letters', JSON.stringify(original).replace('"ß"', '"\\u00df"')],
  ['a missing end', read('tokenizer.json').slice(0, 100_000)],
])('a tokenizer with %s is left to Transformers.js', ([, definition], { box }) => {
  expect(readWordPiece(folderWith(box, definition))).toBeUndefined();
});
