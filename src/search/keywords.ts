import type { Corpus } from './corpus.js';

/** Maps each stem of a query to the stems of its synonyms. */
export type Terms = Map<string, string[]>;

/** The weight of a synonym, relative to the query's own word. */
const SYNONYM_WEIGHT = 0.9;
const SHORT_QUERY_TERMS = 6;
/** The nth term has the weight 1 / (1 + n × DECAY), since people write the request first and its details later. */
const DECAY = 0.05;

/**
 * Returns each tool's BM25F score, by position, as a share of the highest score possible for the query. Of a term and
 * its synonyms, only the best match counts.
 */
export function keywordScores(terms: Terms, corpus: Corpus): Float32Array {
  const scores = new Float32Array(corpus.tools.length);
  const best = new Float32Array(corpus.tools.length);
  // Among the many words of a long query, synonyms are mostly noise.
  const synonymWeight = SYNONYM_WEIGHT * Math.min(1, SHORT_QUERY_TERMS / terms.size);
  let maxScore = 0;
  for (const [index, [term, synonyms]] of [...terms].entries()) {
    const share = 1 / (1 + DECAY * index);
    const { idf } = corpus.postings(term);
    maxScore += share * idf;
    best.fill(0);
    for (const form of [term, ...synonyms]) {
      const { positions, strengths, idf: idfOfForm } = corpus.postings(form);
      const weight = share * (form === term ? idf : synonymWeight * Math.min(idf, idfOfForm));
      for (let i = 0; i < positions.length; i++) {
        const position = positions[i] as number;
        const gain = weight * (strengths[i] as number) - (best[position] as number);
        if (gain <= 0) continue;
        best[position] = (best[position] as number) + gain;
        scores[position] = (scores[position] as number) + gain;
      }
    }
  }
  for (let position = 0; position < scores.length && maxScore > 0; position++)
    scores[position] = (scores[position] as number) / maxScore;
  return scores;
}

/** Returns the eligible positions with the `count` highest scores above 0, best first. */
export function highest(scores: Float32Array, count: number, isEligible: (position: number) => boolean): number[] {
  let kept: number[] = [];
  let floor = 0;
  const trim = (): number[] => kept.sort((a, b) => (scores[b] as number) - (scores[a] as number)).slice(0, count);
  for (let position = 0; position < scores.length; position++) {
    if ((scores[position] as number) <= floor || !isEligible(position)) continue;
    if (kept.push(position) < 2 * count) continue;
    kept = trim();
    floor = scores[kept[count - 1] as number] as number;
  }
  return trim();
}
