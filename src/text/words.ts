import { stemmer } from 'stemmer';
import { BoundedMap, getOrCreate } from '../util/objects.js';

export const WORD = /[\p{L}\p{M}\p{N}]+/gu;
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}ー]+/gu;
export const MAX_WORD_CHARS = 40;

export const STOP_WORDS = new Set(
  `a an the of to in on at for from by with and or is are was were be been it its this that these those i me my we our
  us you your can could would should will please do does did have has had as into about some any so if then than there
  what which who how when where want need like help s t m d ll ve re`.split(/\s+/),
);

export const splitCamelCase = (text: string): string =>
  text.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');

export const pairs = (items: string[], separator: string): string[] =>
  items.slice(1).map((item, position) => items[position] + separator + item);

/** Splits text into lower-case words. Scripts without spaces are cut into overlapping pairs of characters. */
export function plainWords(text: string): string[] {
  const spaced = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(UNSPACED, (run) => ` ${pairs([...run], '').join(' ') || run} `);
  return (spaced.match(WORD) ?? []).filter((word) => word.length <= MAX_WORD_CHARS);
}

export const wordsOf = (text: string): string[] => plainWords(splitCamelCase(text));

const stems = new BoundedMap<string, string>(20_000);

export const stem = (word: string): string => getOrCreate(stems, word, () => stemmer(word));

/** Turns words into the terms that search indexes and looks up: stems, without stop words. */
export const termsOf = (words: string[]): string[] => words.filter((word) => !STOP_WORDS.has(word)).map(stem);
