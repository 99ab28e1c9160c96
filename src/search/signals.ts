import { dot } from '../embedding/vector.js';
import type { Features, IndexedTool } from './corpus.js';
import type { Query } from './query.js';

interface Signal {
  name: string;
  weight: number;
  /** Returns 0 to 1, or `undefined` if the signal can't be measured. The other signals then share its weight. */
  measure(query: Query, features: Features, tool: IndexedTool): number | undefined;
}

function shareOf<T>(items: T[], test: (item: T) => boolean): number {
  let count = 0;
  for (const item of items) if (test(item)) count++;
  return count / (items.length || 1);
}

/** The first test is several times faster, since a search for a text that starts with a space stops at every word. */
const hasPhrase = (text: string, phrase: string): boolean => text.includes(phrase) && text.includes(` ${phrase}`);

/** A tool's match with a query is the weighted sum of these signals. `bench/fit.mjs` helps to set the weights (sum: 1). */
export const SIGNALS: Signal[] = [
  {
    name: 'meaning',
    weight: 0.51,
    measure: (query, { vector }) => query.vector && vector && Math.max(0, dot(query.vector, vector)),
  },
  { name: 'keywords', weight: 0.23, measure: ({ keywords }, _features, { position }) => keywords[position] },
  // The share of the server's name that the query contains. It is squared, since half a name is weak evidence.
  {
    name: 'server',
    weight: 0.13,
    measure: ({ terms }, _features, { server }) => shareOf(server.terms, (term) => terms.has(term)) ** 2,
  },
  {
    name: 'phrase',
    weight: 0.06,
    measure: ({ phrases }, { running }) => shareOf(phrases, (phrase) => hasPhrase(running, phrase)),
  },
  // This weight is not fitted. It is large enough that a deprecated tool ranks below its replacement.
  { name: 'current', weight: 0.07, measure: (_query, { deprecated }) => Number(!deprecated) },
];

/** Each signal's value, in the order of `SIGNALS`. */
export type Measures = (number | undefined)[];

export const measure = (query: Query, features: Features, tool: IndexedTool): Measures =>
  SIGNALS.map((signal) => signal.measure(query, features, tool));

/** Returns what each signal adds to the match, in the order of `SIGNALS`. */
export function sharesOf(measures: Measures): number[] {
  const present = SIGNALS.reduce((sum, { weight }, at) => sum + (measures[at] === undefined ? 0 : weight), 0);
  return SIGNALS.map(({ weight }, at) => (weight * (measures[at] ?? 0)) / present);
}
