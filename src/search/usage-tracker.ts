import type { LiveConfig } from '../config/live.js';
import { BUILTIN_NAME } from '../config/schema.js';
import type { Embedder } from '../embedding/embedder.js';
import { dot } from '../embedding/vector.js';
import { messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import type { UsageStore } from '../store/state.js';
import type { Store } from '../store/store.js';
import type { Choice, RecordedCall, ToolKey, Usage } from '../store/usage.js';
import { within } from '../util/async.js';
import { Batch } from '../util/batch.js';
import { BoundedMap, getOrCreate } from '../util/objects.js';
import { type QueryVector, RecentSearches } from './recent-searches.js';

/** Recording a call waits this long, since the message about another replica's search may still be on its way. */
const REMOTE_SEARCH_WAIT_MS = 100;
const LOAD_WAIT_MS = 2000;
/** A tool gets half of the full boost at this many recent calls plus SHARE_OF_OTHERS of the agent's other calls. */
const HALF_BOOST_CALLS = 2;
const SHARE_OF_OTHERS = 0.3;
/** Two queries are different requests below this cosine, and count fully as one request from REWORDED_COSINE up. */
const UNRELATED_COSINE = 0.7;
const REWORDED_COSINE = 0.83;
const CHOICES_TO_LEARN = 2;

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
  private readonly ownSearches = new RecentSearches();
  private readonly delayedCalls = new Set<RecordedCall>();
  private readonly historyCache = new BoundedMap<string, History & { version: string }>(256);

  /** `sharedSearches` are those of all replicas, if there is a database. */
  constructor(
    private readonly config: LiveConfig,
    private readonly store: Store,
    private readonly log: Logger,
    private readonly sharedSearches?: RecentSearches,
  ) {}

  recordSearch(agent: string, query: QueryVector, shown: ToolKey[]): void {
    this.searches.add(agent, query, shown.map(idOf));
  }

  recordCall(agent: string, tool: ToolKey): void {
    if (tool.server === BUILTIN_NAME) return;
    const call = { agent, at: Date.now(), ...tool };
    if (this.searches === this.ownSearches) this.addWithQuery(call);
    else {
      this.delayedCalls.add(call);
      setTimeout(() => this.delayedCalls.delete(call) && this.addWithQuery(call), REMOTE_SEARCH_WAIT_MS).unref();
    }
  }

  /** Starts to fetch an agent's history from PostgreSQL, so that its next search can use it. */
  preload(agent: string): void {
    this.usageStore.preload?.(agent);
  }

  /** Waits briefly for an agent's history. A search of a client never does. */
  async load(agent: string): Promise<void> {
    const { usageStore } = this;
    if (!usageStore.load) return;
    this.flush();
    await within(LOAD_WAIT_MS, usageStore.load(agent));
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
    for (const call of this.delayedCalls) this.addWithQuery(call);
    this.delayedCalls.clear();
    this.pending.flush();
  }

  private get usageStore(): UsageStore {
    return this.config.current.proxy.mfu_persist ? this.store.usageHistory : this.store.usageInMemory;
  }

  private get searches(): RecentSearches {
    const { mfu_persist, mfu_boost_weight } = this.config.current.proxy;
    return (mfu_persist && mfu_boost_weight !== 0 && this.sharedSearches) || this.ownSearches;
  }

  private addWithQuery(call: RecordedCall): void {
    const learns = this.config.current.proxy.mfu_boost_weight !== 0;
    this.pending.add({
      ...call,
      query: learns ? this.searches.queryThatLedTo(call.agent, idOf(call), call.at) : undefined,
    });
  }

  private historyOf(agent: string, model: string, plainModel: string | undefined): History {
    const { usageStore } = this;
    // A write to PostgreSQL would come too late for this search, so it can stay in its batch.
    if (!usageStore.load) this.flush();
    const now = Date.now();
    const version = [
      usageStore.versionOf(agent),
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
