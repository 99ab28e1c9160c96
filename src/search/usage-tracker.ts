import type { LiveConfig } from '../config/live.js';
import { BUILTIN_NAME } from '../config/schema.js';
import type { Embedder } from '../embedding/embedder.js';
import { dot } from '../embedding/vector.js';
import { messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import type { Store } from '../store/store.js';
import type { Choice, RecordedCall, ToolKey, Usage, UsageStore } from '../store/usage.js';
import { Batch } from '../util/batch.js';
import { BoundedMap, getOrCreate } from '../util/objects.js';

const SEARCH_LEADS_TO_CALL_MS = 10 * 60_000;
const RECENT_SEARCHES = 4;
/** A tool gets half of the full boost at this many recent calls plus SHARE_OF_OTHERS of the agent's other calls. */
const HALF_BOOST_CALLS = 2;
const SHARE_OF_OTHERS = 0.3;
/** Two queries are different requests below this cosine, and count fully as one request from REWORDED_COSINE up. */
const UNRELATED_COSINE = 0.7;
const REWORDED_COSINE = 0.83;
const CHOICES_TO_LEARN = 2;

interface QueryVector {
  model: string;
  vector: Float32Array;
}

interface RecentSearch {
  query: QueryVector;
  at: number;
  shown: Set<string>;
  /** The tools already counted as chosen after this search, so that repeated calls count as one choice. */
  chosen: Set<string>;
}

/** What an agent's usage history says about one tool. Both numbers are from 0 to 1. */
export interface ToolUsage extends ToolKey {
  usage: number;
  /** How consistently the agent chose this tool after similar queries. */
  learned: number;
}

interface History {
  usage: Usage[];
  choices: Choice[];
  plainChoices: Choice[];
}

const idOf = ({ scope, server, tool }: ToolKey): string => `${scope}\n${server}\n${tool}`;

/** Each choice is a vote for its tool. The vote is larger the closer its query is to this one. */
function addVotes(votes: Map<string, number>, choices: Choice[], query: Float32Array): void {
  for (const choice of choices) {
    const similarity = (dot(query, choice.query) - UNRELATED_COSINE) / (REWORDED_COSINE - UNRELATED_COSINE);
    if (similarity > 0)
      votes.set(idOf(choice), (votes.get(idOf(choice)) ?? 0) + Math.min(1, similarity) * choice.weight);
  }
}

/** Records which tools each agent calls, and after which searches, so that ranking can favour them for that agent. */
export class UsageTracker {
  private readonly pending = new Batch<RecordedCall>(
    (calls) => this.usageStore.record(calls),
    (error) => this.log.warn(`Usage was not saved: ${messageOf(error)}`),
  );
  private readonly searches = new BoundedMap<string, RecentSearch[]>(1000);
  private readonly historyCache = new BoundedMap<string, History & { version: string }>(256);

  constructor(
    private readonly config: LiveConfig,
    private readonly store: Store,
    private readonly log: Logger,
  ) {}

  recordSearch(agent: string, query: QueryVector, shown: ToolKey[]): void {
    const search = { query, at: Date.now(), shown: new Set(shown.map(idOf)), chosen: new Set<string>() };
    this.searches.set(agent, [search, ...(this.searches.get(agent) ?? [])].slice(0, RECENT_SEARCHES));
  }

  recordCall(agent: string, tool: ToolKey): void {
    if (tool.server === BUILTIN_NAME) return;
    this.pending.add({ agent, at: Date.now(), query: this.queryThatLedTo(agent, idOf(tool)), ...tool });
  }

  /** Choices that were learned with the plain model count for its tuned version too. */
  forQuery(agent: string, vector: Float32Array | undefined, { key, plainModel }: Embedder): ToolUsage[] {
    if (this.config.current.proxy.mfu_boost_weight === 0) return [];
    const { usage, choices, plainChoices } = this.historyOf(agent, key, plainModel?.key);
    const votes = new Map<string, number>();
    if (vector) addVotes(votes, choices, vector);
    if (vector && plainModel && plainChoices.length > 0) addVotes(votes, plainChoices, plainModel.estimate(vector));
    // Votes are relative to the most chosen tool, so that a new choice can overtake an old choice.
    const votesForFullBoost = Math.max(CHOICES_TO_LEARN, ...votes.values());
    const calls = usage.reduce((sum, { weight }) => sum + weight, 0);
    return usage.map(({ weight, scope, server, tool }) => ({
      scope,
      server,
      tool,
      // Other tools' calls lower the boost. If dozens of tools had the full boost, the rest would hardly be found.
      usage: weight / (weight + HALF_BOOST_CALLS + SHARE_OF_OTHERS * (calls - weight)),
      learned: votes.size > 0 ? ((votes.get(idOf({ scope, server, tool })) ?? 0) / votesForFullBoost) ** 2 : 0,
    }));
  }

  /** Returns the tools that an agent has called, the most used first. Recent calls count more. */
  mostUsed(agent: string): ToolKey[] {
    this.flush();
    return this.usageStore.usage(agent, Date.now()).sort((a, b) => b.weight - a.weight);
  }

  flush(): void {
    this.pending.flush();
  }

  private get usageStore(): UsageStore {
    return this.config.current.proxy.mfu_persist ? this.store.usageHistory : this.store.usageInMemory;
  }

  /**
   * Finds the query that led to a call: that of the latest search that showed the tool. But the latest search of all is
   * taken if no call has followed it yet and no search still suggests the tool: the agent found the tool another way.
   */
  private queryThatLedTo(agent: string, id: string): QueryVector | undefined {
    const recent = (this.searches.get(agent) ?? []).filter(({ at }) => at > Date.now() - SEARCH_LEADS_TO_CALL_MS);
    const [latest] = recent;
    const search =
      latest?.chosen.size === 0 && !recent.some(({ shown, chosen }) => shown.has(id) && !chosen.has(id))
        ? latest
        : recent.find(({ shown }) => shown.has(id));
    if (!search || search.chosen.has(id) || this.config.current.proxy.mfu_boost_weight === 0) return undefined;
    search.chosen.add(id);
    return search.query;
  }

  private historyOf(agent: string, model: string, plainModel: string | undefined): History {
    this.flush();
    const { usageStore } = this;
    const now = Date.now();
    const version = [
      usageStore.version,
      usageStore === this.store.usageHistory,
      model,
      Math.floor(now / 3_600_000),
    ].join();
    if (this.historyCache.get(agent)?.version !== version) this.historyCache.delete(agent);
    return getOrCreate(this.historyCache, agent, () => ({
      version,
      usage: usageStore.usage(agent, now),
      choices: usageStore.choices(agent, model, now),
      plainChoices: plainModel ? usageStore.choices(agent, plainModel, now) : [],
    }));
  }
}
