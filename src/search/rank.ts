import { getOrCreate } from '../util/objects.js';
import type { Corpus, IndexedServer, IndexedTool } from './corpus.js';
import { highest } from './keywords.js';
import type { ParsedQuery, Query } from './query.js';
import { type Measures, measure, SIGNALS, sharesOf } from './signals.js';
import type { ToolUsage } from './usage-tracker.js';

const KEYWORD_CANDIDATES = 40;
/** Higher than KEYWORD_CANDIDATES, since the vector index is approximate. */
const VECTOR_CANDIDATES = 60;
/** Ranks built-in tools and backends' prompts below a backend's tool that matches equally well. */
const SECONDARY_FACTOR = 0.8;
/** A learned choice gains up to this share of the distance from its score to 1. NAMED_BOOST is for a named tool. */
const LEARNED_BOOST = 0.7;
const NAMED_BOOST = 0.95;

export interface SearchSpace {
  corpus: Corpus;
  servers: IndexedServer[];
  /** At least this many tools are ranked, if the servers have that many. */
  wanted: number;
}

/** What raises a score apart from the match: the tools that the query names, and the agent's usage history. */
interface RankingBias {
  named: Set<IndexedTool>;
  usageHistory: Map<IndexedTool, ToolUsage>;
  usageWeight: number;
}

interface Matched {
  tool: IndexedTool;
  measures: Measures;
  /** How well the tool matches the query. This is the same for every agent. */
  match: number;
}

export interface Ranked extends Matched {
  /** The amounts that are added to `match` to give `score`. `usage` is zero or negative. */
  adjustments: { usage: number; learned: number; named: number; clause: number; reranked?: number };
  score: number;
}

const candidatesByKeywords = new WeakMap<Query['keywords'], IndexedTool[]>();

/** Returns the tools with the highest keyword scores, best first. A query is always used in the same space. */
export const keywordCandidates = ({ keywords }: Query, { corpus, servers, wanted }: SearchSpace): IndexedTool[] =>
  getOrCreate(candidatesByKeywords, keywords, () => {
    const searched = new Set(servers);
    const at = (position: number): IndexedTool => corpus.tools[position] as IndexedTool;
    return highest(keywords, Math.max(KEYWORD_CANDIDATES, wanted), (position) => searched.has(at(position).server)).map(
      at,
    );
  });

/** Collects the tools to score: the best from the keyword index and from the vector index, and `alwaysIncluded`. */
function candidates(query: Query, space: SearchSpace, alwaysIncluded: IndexedTool[]): IndexedTool[] {
  const { vector } = query;
  const { corpus, wanted } = space;
  const servers = new Set(space.servers);
  const isSearched = (tool: IndexedTool): boolean => servers.has(tool.server);
  const at = (position: number): IndexedTool => corpus.tools[position] as IndexedTool;
  const found = new Set([
    ...keywordCandidates(query, space),
    ...(vector ? corpus.nearest(vector, space.servers, Math.max(VECTOR_CANDIDATES, wanted)) : []),
    ...alwaysIncluded.filter(isSearched),
  ]);
  // Fill up to `wanted` from the end of the list, since the built-in tools are at its start.
  for (let position = corpus.tools.length - 1; position >= 0 && found.size < wanted; position--) {
    if (isSearched(at(position))) found.add(at(position));
  }
  return [...found];
}

export function matches(query: Query, space: SearchSpace, alwaysIncluded: IndexedTool[] = []): Matched[] {
  return candidates(query, space, alwaysIncluded).map((tool) => {
    const measures = measure(query, space.corpus.features(tool), tool);
    const { kind } = tool.server.entry.server.launch;
    const factor = kind === 'builtin' || (tool.isPrompt && kind !== 'skills') ? SECONDARY_FACTOR : 1;
    return { tool, measures, match: factor * sharesOf(measures).reduce((sum, share) => sum + share, 0) };
  });
}

function adjust({ tool, measures, match }: Matched, { usageHistory, named, usageWeight }: RankingBias): Ranked {
  const history = usageHistory.get(tool);
  const used = match * (1 - usageWeight + usageWeight * (history?.usage ?? 0));
  const learned = (1 - used) * LEARNED_BOOST * (history?.learned ?? 0);
  const byName = named.has(tool) ? (1 - used - learned) * NAMED_BOOST : 0;
  const adjustments = { usage: used - match, learned, named: byName, clause: 0 };
  return { tool, measures, match, adjustments, score: used + learned + byName };
}

const bestFirst = (a: Ranked, b: Ranked): number => b.score - a.score || a.tool.position - b.tool.position;

/**
 * Scores the candidate tools for a query, best first. If the query has several clauses, the best tool of each clause
 * moves up behind the first hit (or the last named tool), so that one request doesn't crowd out the others.
 */
export function rank({ whole, clauses }: ParsedQuery, space: SearchSpace, bias: RankingBias): Ranked[] {
  const ordered = (matched: Matched[]): Ranked[] => matched.map((candidate) => adjust(candidate, bias)).sort(bestFirst);
  const winners = clauses.flatMap((clause) => ordered(matches(clause, { ...space, wanted: 0 }))[0]?.tool ?? []);
  const ranked = ordered(matches(whole, space, [...bias.named, ...bias.usageHistory.keys(), ...winners]));
  const lastNamed = ranked.findLastIndex(({ adjustments }) => adjustments.named > 0);
  const [ahead, behind] = ranked.slice(Math.max(0, lastNamed));
  if (!ahead || !behind || winners.length === 0) return ranked;
  const between = (ahead.score + behind.score) / 2;
  for (const candidate of ranked.filter(({ tool, score }) => score < between && winners.includes(tool))) {
    candidate.adjustments.clause = between - candidate.score;
    candidate.score = between;
  }
  return ranked.sort(bestFirst);
}

/** Splits a score into the named parts that add up to it, for `search --explain` and the dashboard. */
export function explainScore({ measures, match, adjustments }: Ranked): Record<string, number> {
  const shares = sharesOf(measures);
  // The scale is below 1 where SECONDARY_FACTOR was applied.
  const scale = match / (shares.reduce((sum, share) => sum + share, 0) || 1);
  const signals = SIGNALS.map(({ name }, at) => [name, (shares[at] ?? 0) * scale] as const);
  const parts = [...signals, ...Object.entries(adjustments)];
  return Object.fromEntries(parts.map(([name, share]) => [name, Math.round(share * 1000) / 1000]));
}
