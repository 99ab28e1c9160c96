import fc from 'fast-check';
import { expect, test } from 'vitest';
import { oneEditApart } from '../../src/search/query.ts';

const LETTERS = ['a', 'b', 'é'];

/** Every word that is at most one edit away. */
const neighboursOf = (word) =>
  Array.from({ length: word.length + 1 }, (_, at) => [word.slice(0, at), word.slice(at)]).flatMap(([head, tail]) => [
    head + tail.slice(1),
    head + tail.slice(1, 2) + tail.slice(0, 1) + tail.slice(2),
    ...LETTERS.flatMap((letter) => [head + letter + tail, head + letter + tail.slice(1)]),
  ]);

test('a typo is one changed, added or dropped letter, or two swapped neighbours', () => {
  const word = fc.string({ unit: fc.constantFrom(...LETTERS), maxLength: 5 });
  const agrees = (a, b) => void expect(oneEditApart(a, b)).toBe(neighboursOf(a).includes(b));
  fc.assert(fc.property(word, word, agrees), { seed: 19, numRuns: 5000 });
});
