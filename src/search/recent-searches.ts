import type { Bus } from '../store/state.js';
import { fromBlob, toBlob } from '../store/vectors.js';
import { BoundedMap } from '../util/objects.js';

const SEARCH_LEADS_TO_CALL_MS = 10 * 60_000;
const SEARCHES_BEFORE_CALL = 4;
/** With replicas, a call is looked at a moment later, when more searches may have followed. */
const SEARCHES_KEPT = { alone: SEARCHES_BEFORE_CALL, shared: 2 * SEARCHES_BEFORE_CALL };
const AGENTS_KEPT = { alone: 1000, shared: 5000 };

export interface QueryVector {
  model: string;
  vector: Float32Array;
  /** Identifies the search among those of all replicas. */
  searchId?: string;
}

interface RecentSearch {
  query: QueryVector;
  at: number;
  shown: Set<string>;
  /** The tools already counted as chosen after this search, so that repeated calls count as one choice. */
  chosen: Set<string>;
}

type SearchMessage = { agent: string; searchId: string; model: string; vector: string; at: number; shown: string[] };
type ChoiceMessage = { agent: string; searchId?: string; tool: string };

/** Each agent's latest searches. With a bus, they include those that other replicas have answered. */
export class RecentSearches {
  private readonly byAgent: BoundedMap<string, RecentSearch[]>;
  private readonly mode: 'alone' | 'shared';
  private published = 0;

  constructor(private readonly bus?: Bus) {
    this.mode = bus ? 'shared' : 'alone';
    this.byAgent = new BoundedMap(AGENTS_KEPT[this.mode]);
    bus?.subscribe<SearchMessage>('search', ({ agent, vector, at, shown, ...query }) => {
      // The sender's clock may be ahead of this one.
      this.keep(
        agent,
        { ...query, vector: fromBlob(Buffer.from(vector, 'base64')).slice() },
        shown,
        Math.min(at, Date.now()),
      );
    });
    bus?.subscribe<ChoiceMessage>('choice', ({ agent, searchId, tool }) => {
      const search = this.byAgent.get(agent)?.find(({ query }) => query.searchId === searchId);
      search?.chosen.add(tool);
    });
  }

  add(agent: string, query: QueryVector, shown: string[]): void {
    const at = Date.now();
    const searchId = this.bus && `${this.bus.id} ${++this.published}`;
    this.keep(agent, { ...query, searchId }, shown, at);
    void this.bus?.publish('search', {
      ...query,
      agent,
      searchId,
      vector: toBlob(query.vector).toString('base64'),
      at,
      shown,
    });
  }

  /**
   * Finds the query that led to a call: that of the latest search that showed the tool. But the latest search of all is
   * taken if no call has followed it yet and no search still suggests the tool: the agent found the tool another way.
   */
  queryThatLedTo(agent: string, tool: string, calledAt: number): QueryVector | undefined {
    const recent = (this.byAgent.get(agent) ?? [])
      .filter(({ at }) => at > calledAt - SEARCH_LEADS_TO_CALL_MS && (!this.bus || at <= calledAt))
      .slice(0, SEARCHES_BEFORE_CALL);
    const [latest] = recent;
    const search =
      latest?.chosen.size === 0 && !recent.some(({ shown, chosen }) => shown.has(tool) && !chosen.has(tool))
        ? latest
        : recent.find(({ shown }) => shown.has(tool));
    if (!search || search.chosen.has(tool)) return undefined;
    search.chosen.add(tool);
    void this.bus?.publish('choice', { agent, searchId: search.query.searchId, tool });
    return search.query;
  }

  private keep(agent: string, query: QueryVector, shown: string[], at: number): void {
    const searches = [
      { query, at, shown: new Set(shown), chosen: new Set<string>() },
      ...(this.byAgent.get(agent) ?? []),
    ];
    if (this.bus) searches.sort((a, b) => b.at - a.at);
    this.byAgent.set(agent, searches.slice(0, SEARCHES_KEPT[this.mode]));
  }
}
