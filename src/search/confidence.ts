// Judges whether any tool fits a query, and whether the first hit is that tool. Both are logistic regressions, which
// `bench/calibrate.mjs` fits and writes to calibration.json.

import CALIBRATION from './calibration.json' with { type: 'json' };
import type { Query } from './query.js';
import type { Ranked, SearchSpace } from './rank.js';
import { SIGNALS } from './signals.js';

/** The chance from which the first hit counts as right, so that runners-up would only cost tokens. */
const SURE = 0.95;
/** A tool with this keyword score has most of the query's words, so it fits even in a language that the model lacks. */
const STRONG_KEYWORDS = 0.6;

type Evidence = ReturnType<typeof evidenceOf>;
type Regression = Evidence & { intercept: number };

export interface Confidence {
  /** Whether there is probably no tool for the query. */
  weak: boolean;
  isFirstRight: boolean;
  /** What the regressions were given. Absent if they were not needed. */
  evidence?: Evidence;
}

const positionOf = (signal: string): number => SIGNALS.findIndex(({ name }) => name === signal);

const measureOf = (ranked: Ranked | undefined, signal: string): number | undefined =>
  ranked?.measures[positionOf(signal)];

/** Describes the best match and its rivals. Each key is one input of the regressions. */
function evidenceOf(query: Query, byMatch: Ranked[], { corpus, servers }: SearchSpace) {
  const [best] = byMatch;
  const highest = (signal: string): Float64Array => {
    const at = positionOf(signal);
    return Float64Array.from(byMatch.map(({ measures }) => measures[at] ?? 0))
      .sort()
      .reverse();
  };
  const ofBest = (signal: string): number => measureOf(best, signal) ?? 0;
  const leadOver = (place: number): number => (best?.match ?? 0) - ((byMatch[place - 1] ?? byMatch.at(-1))?.match ?? 0);
  const cosines = highest('meaning');
  const queryLength = Math.log1p(query.terms.size);
  return {
    meaning: ofBest('meaning'),
    keywords: ofBest('keywords'),
    server: ofBest('server'),
    queryLength,
    // A long query has details that no tool mentions, so the same cosine says more.
    meaningByLength: ofBest('meaning') * queryLength,
    isNearest: Number(ofBest('meaning') === cosines[0]),
    hasSameVerb: Number(query.action !== undefined && query.action === (best && corpus.features(best.tool).action)),
    namesOtherServer: Number(ofBest('server') < (highest('server')[0] ?? 0)),
    leadOverSecond: leadOver(2),
    leadOverFifth: leadOver(5),
    fifteenthCosine: cosines[14] ?? cosines.at(-1) ?? 0,
    // The more tools there are, the more likely one looks similar by chance.
    toolCount: Math.log1p(servers.reduce((sum, { entry }) => sum + entry.listing.size, 0)),
  };
}

function chanceOf(regression: Regression, evidence: Evidence): number {
  const inputs = Object.keys(evidence) as (keyof Evidence)[];
  return 1 / (1 + Math.exp(-inputs.reduce((sum, key) => sum + regression[key] * evidence[key], regression.intercept)));
}

export function judge(query: Query, ranked: Ranked[], space: SearchSpace, isTuned: boolean): Confidence {
  const named = ranked.filter(({ adjustments }) => adjustments.named > 0);
  // A sentence may mention one tool and ask for another.
  const isJustName = named.length === 1 && (measureOf(named[0], 'keywords') ?? 0) >= STRONG_KEYWORDS;
  if (named.length > 0) return { weak: false, isFirstRight: isJustName };
  // The usage history is ignored here, since a tool doesn't fit a query better for being used often.
  const byMatch = ranked.toSorted((a, b) => b.match - a.match);
  const [best] = byMatch;
  if (!best) return { weak: true, isFirstRight: false };
  const model = isTuned ? 'tuned' : 'plain';
  const { noTool, weakAbove, firstIsRight } =
    CALIBRATION[measureOf(best, 'meaning') === undefined ? 'keywords' : model];
  const evidence = evidenceOf(query, byMatch, space);
  const weak = evidence.keywords < STRONG_KEYWORDS && chanceOf(noTool, evidence) > weakAbove;
  return { weak, evidence, isFirstRight: !weak && best === ranked[0] && chanceOf(firstIsRight, evidence) >= SURE };
}
