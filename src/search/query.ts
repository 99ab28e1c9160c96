import type { Embedder } from '../embedding/embedder.js';
import { hasCode } from '../errors/error.js';
import { ABBREVIATIONS, ACTIONS, synonyms } from '../text/lexicon.js';
import { MAX_WORD_CHARS, pairs, plainWords, STOP_WORDS, splitCamelCase, stem, termsOf, WORD } from '../text/words.js';
import { within } from '../util/async.js';
import type { Corpus } from './corpus.js';
import { keywordScores, type Terms } from './keywords.js';

/** Terms beyond this number are dropped: they would have almost no weight, and each costs a database look-up. */
const MAX_TERMS = 64;
const MIN_TYPO_CHARS = 4;
const MAX_REPLACEMENTS = 16;
const MODEL_WAIT_MS = 4000;
const MAX_SHORT_QUERY_WORDS = 12;
const MAX_CLAUSES = 4;
const MIN_CLAUSE_TERMS = 2;
/** Always ends a clause. COMMA_OR_AND ends a clause only if a verb follows. */
const CLAUSE_END = /(?<=[.!?;])\s+|\n+|,?\s+(?:and\s+)?(?:then|also|afterwards|after that|finally),?\s+/i;
const COMMA_OR_AND = /,\s+(?:and\s+)?(?=(\w+))|\s+and\s+(?=(\w+))/g;

/** A query, or one clause of a query, in the form that the ranking signals read. */
export interface Query {
  terms: Terms;
  /** Each tool's keyword score, by the tool's position in the corpus. */
  keywords: Float32Array;
  /** Pairs of neighbouring terms, each followed by a space. */
  phrases: string[];
  action?: string;
  /** Absent when the embedding model is unavailable. */
  vector?: Float32Array;
}

export interface ParsedQuery {
  whole: Query;
  /** The separate requests in the query. Empty if the query asks for only one thing. */
  clauses: Query[];
  /** Why the model could not be used. Absent if the model was used. */
  keywordOnly?: string;
}

export interface ParseOptions {
  /** Waits for the model however long it takes. */
  wait?: boolean;
  /** Is given the query without its vector, while the model is still working on that. */
  meanwhile?(query: Query): void;
}

/** Returns the words that are in the model's vocabulary. */
type KnownWords = (words: string[]) => Promise<string[]>;

/** Whether the words differ by one changed, added or dropped character, or by two swapped neighbours. */
export function oneEditApart(a: string, b: string): boolean {
  if (Math.abs(a.length - b.length) > 1) return false;
  const shorter = Math.min(a.length, b.length);
  let start = 0;
  let end = 0;
  while (start < shorter && a.charCodeAt(start) === b.charCodeAt(start)) start++;
  while (start + end < shorter && a.charCodeAt(a.length - 1 - end) === b.charCodeAt(b.length - 1 - end)) end++;
  const differing = Math.max(a.length, b.length) - start - end;
  return (
    differing <= 1 ||
    (differing === 2 && a.length === b.length && a[start] === b[start + 1] && a[start + 1] === b[start])
  );
}

/** For a word that no tool contains, finds the most common word of the corpus that is one edit away. */
function correction(word: string, corpus: Corpus): string | undefined {
  if (word.length < MIN_TYPO_CHARS || corpus.vocabulary().has(word)) return undefined;
  const term = stem(word);
  const isKnown = STOP_WORDS.has(word) || ABBREVIATIONS.has(word) || synonyms().has(term);
  if (isKnown || word.length > MAX_WORD_CHARS + 1 || !/^[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}]+$/u.test(word))
    return undefined;
  if (corpus.postings(term).positions.length > 0) return undefined;
  return corpus.wordsOfSimilarLength(word.length).find((known) => oneEditApart(word, known));
}

/** Applies `change` to the words that the model doesn't know. The model is asked only if a word would change. */
async function replaceWords(
  text: string,
  known: KnownWords,
  change: (written: string) => string | undefined,
): Promise<string> {
  const changes = new Map<string, string>();
  for (const written of new Set(text.match(WORD))) {
    const changed = changes.size < MAX_REPLACEMENTS ? change(written) : undefined;
    if (changed && changed !== written) changes.set(written, changed);
  }
  if (changes.size === 0) return text;
  const kept = await known([...changes.keys()].map((written) => written.toLowerCase()));
  return text.replace(WORD, (written) =>
    kept.includes(written.toLowerCase()) ? written : (changes.get(written) ?? written),
  );
}

/** Splits camelCase words, except for names such as "GitHub", and corrects typos. */
async function fixSpelling(query: string, corpus: Corpus, known: KnownWords = async () => []): Promise<string> {
  const split = await replaceWords(query, known, (written) => {
    const word = written.toLowerCase();
    const parts = splitCamelCase(written);
    if (parts === written || ABBREVIATIONS.has(word)) return undefined;
    return /^\p{Lu}/u.test(written) && corpus.vocabulary().has(word) ? undefined : parts;
  });
  return replaceWords(split, known, (written) => correction(written.toLowerCase(), corpus));
}

/** Writes out abbreviations. An abbreviation that also occurs in the corpus is kept beside its long form. */
function expandAbbreviations(query: string, corpus: Corpus): string {
  return query.replace(WORD, (written) => {
    const word = written.toLowerCase();
    const long = ABBREVIATIONS.get(word);
    if (!long) return written;
    return corpus.vocabulary().has(word) ? `${word} ${long}` : long;
  });
}

/** Splits a query such as "find the report and send it to Ada" into its requests. Returns [] for a single request. */
function clausesOf(text: string): string[] {
  const marked = text.replace(COMMA_OR_AND, (separator, afterComma, afterAnd) =>
    ACTIONS.has(afterComma ?? afterAnd) ? '\n' : separator,
  );
  const clauses = marked.split(CLAUSE_END).filter((clause) => termsOf(plainWords(clause)).length >= MIN_CLAUSE_TERMS);
  return clauses.length > 1 ? clauses.slice(0, MAX_CLAUSES) : [];
}

/** Finds the action (such as read or delete) of the first word, skipping stop words and servers' names. */
function actionOf(words: string[], corpus: Corpus): string | undefined {
  const namesServer = (word: string): boolean => corpus.servers.some(({ terms }) => terms.includes(stem(word)));
  const firstMeaningful = words.find((word) => ACTIONS.has(word) || !(STOP_WORDS.has(word) || namesServer(word)));
  return ACTIONS.get(firstMeaningful ?? '');
}

function termsWithSynonyms(words: string[]): Terms {
  const stems = words.map(stem);
  const synonymsAt = (from: number, length: number): string[] | undefined =>
    synonyms().get(stems.slice(from, from + length).join(' '));
  const terms: Terms = new Map();
  for (const [at, word] of words.entries()) {
    const ofPhrase = synonymsAt(at, 2) ?? synonymsAt(at, 3);
    if ((STOP_WORDS.has(word) && !ofPhrase) || terms.size === MAX_TERMS) continue;
    // "event hub" also finds "eventhub".
    const neighbours = words.slice(Math.max(0, at - 1), at + 2).filter((near) => !STOP_WORDS.has(near));
    terms.set(stem(word), [...(synonymsAt(at, 1) ?? []), ...(ofPhrase ?? []), ...pairs(neighbours, '').map(stem)]);
  }
  return terms;
}

function analyse(text: string, corpus: Corpus): Query {
  const words = plainWords(text);
  const terms = termsWithSynonyms(words);
  return {
    terms,
    keywords: keywordScores(terms, corpus),
    phrases: pairs(termsOf(words).slice(0, MAX_TERMS), ' ').map((phrase) => `${phrase} `),
    action: actionOf(words, corpus),
  };
}

export async function parseWithoutModel(written: string, corpus: Corpus, keywordOnly: string): Promise<ParsedQuery> {
  const text = expandAbbreviations(await fixSpelling(written, corpus), corpus);
  const clauses = clausesOf(text).map((clause) => analyse(clause, corpus));
  return { whole: analyse(text, corpus), clauses, keywordOnly };
}

/** A long query is usually conversational. The prefix makes its vector reflect the task more than the small talk. */
const withToolPrefix = (text: string): string =>
  text.split(/\s+/).length > MAX_SHORT_QUERY_WORDS ? `tool: ${text}` : text;

async function parseWithModel(
  written: string,
  corpus: Corpus,
  embedder: Embedder,
  meanwhile: ParseOptions['meanwhile'],
): Promise<ParsedQuery> {
  const known = embedder.knownWords?.bind(embedder);
  // Without the model's vocabulary, a correction is a guess ("coast" becomes "const"), so only keywords use it.
  const text = expandAbbreviations(known ? await fixSpelling(written, corpus, known) : written, corpus);
  const texts = [text, ...clausesOf(text)];
  // The model runs in its own process while this one looks up the keywords.
  const embedding = embedder.embedQueries(texts.map((text) => withToolPrefix(text).toWellFormed()));
  const analysed = Promise.all(
    texts.map(async (text) => analyse(known ? text : await fixSpelling(text, corpus), corpus)),
  ).then((queries) => {
    meanwhile?.(queries[0] as Query);
    return queries;
  });
  const [vectors, queries] = await Promise.all([embedding, analysed]);
  const [whole, ...clauses] = queries.map((query, at) => ({ vector: vectors[at], ...query }));
  return { whole: whole as Query, clauses };
}

/** Turns a query's text into terms and vectors. It omits the vectors if the model fails, or is slow without `wait`. */
export async function parseQuery(
  written: string,
  corpus: Corpus,
  embedder: Embedder,
  { wait, meanwhile }: ParseOptions,
): Promise<ParsedQuery> {
  const fallBack = (reason: string): Promise<ParsedQuery> =>
    parseWithoutModel(written, corpus, embedder.whyUnavailable() ?? reason);
  if (embedder.whyUnavailable() || !corpus.servers.some((server) => server.isEmbedded))
    return fallBack('The tools are still being embedded.');
  try {
    const parsing = parseWithModel(written, corpus, embedder, meanwhile);
    const parsed = await (wait ? parsing : within(MODEL_WAIT_MS, parsing));
    return parsed ?? (await fallBack('The model is slow to answer.'));
  } catch (error) {
    if (hasCode(error, 'model')) return fallBack(error.message);
    throw error;
  }
}
