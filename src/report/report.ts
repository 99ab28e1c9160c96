import type { App } from '../app/app.js';
import { BUILTIN_NAME } from '../config/schema.js';
import { READ_RESULT } from '../proxy/results/result-text.js';
import type { Event } from '../store/events.js';
import { TOKENIZER } from '../text/tokens.js';
import { getOrCreate } from '../util/objects.js';
import { costsOf, type Saving, savingOf, sentIn, sum } from './saving.js';

/** The calls of one server or one agent. */
export interface Activity {
  name: string;
  calls: number;
  errors: number;
  cache_hits: number;
  /** Percentiles over the calls that a backend answered. */
  latency_ms?: { p50: number; p95: number; p99: number };
}

/** The token saving, together with the searches and schema look-ups that reduce it. */
interface NetSaving extends Saving {
  searches: number;
  schema_lookups: number;
  /** The tokens of all searches and look-ups together, estimated from their length. */
  lookup_tokens: number;
}

/** What `mcpfind report` shows. `--json` prints it as it is, so its keys must not change. */
export interface Report extends NetSaving {
  since: string;
  tokenizer: string;
  /** The tokens in the definitions of all servers' tools. */
  definition_tokens: number;
  /** The tokens in mcpfind's own tools and instructions. */
  own_tokens: number;
  pays: boolean;
  /** The characters left out of results, minus those that were then read with `read_result`. */
  result_chars_saved: number;
  servers: (Activity & { tools: number; tools_used: number; definition_tokens: number })[];
  agents: (Activity & NetSaving & { tools_used: number })[];
  unused_servers: string[];
}

function groupBy(events: Event[], key: 'server' | 'agent'): Map<string | undefined, Event[]> {
  const groups = new Map<string | undefined, Event[]>();
  for (const event of events) getOrCreate(groups, event[key], (): Event[] => []).push(event);
  return groups;
}

const isReadResult = ({ server, tool }: Event): boolean => server === BUILTIN_NAME && tool === READ_RESULT;
const isListingTools = ({ server, tool }: Event): boolean =>
  server === BUILTIN_NAME && Boolean(tool?.startsWith('list_'));

export const isLookup = (event: Event): boolean =>
  event.kind === 'search' || event.kind === 'schema' || isListingTools(event);
export const isBackendCall = ({ kind, server }: Event): boolean => kind === 'call' && server !== BUILTIN_NAME;
export const isAnswered = ({ outcome }: Event): boolean => outcome === 'ok' || outcome === 'error';
export const isFailed = ({ outcome = '' }: Event): boolean => !['ok', 'cached', 'cancelled'].includes(outcome);
export const charsSavedBy = (event: Event): number => (isReadResult(event) ? -event.chars : (event.saved ?? 0));

function activityOf(name: string, events: Event[]): Activity & { tools_used: number } {
  const calls = events.filter(isBackendCall);
  const withOutcome = (...outcomes: string[]): Event[] =>
    calls.filter(({ outcome = '' }) => outcomes.includes(outcome));
  const times = Float64Array.from(calls.filter(isAnswered), ({ ms = 0 }) => ms).sort();
  const at = (share: number): number => Math.round(10 * (times[Math.ceil(share * times.length) - 1] ?? 0)) / 10;
  return {
    name,
    tools_used: new Set(withOutcome('ok', 'error', 'cached').map(({ server, tool }) => `${server}\n${tool}`)).size,
    calls: calls.length,
    errors: calls.filter(isFailed).length,
    cache_hits: withOutcome('cached').length,
    latency_ms: times.length > 0 ? { p50: at(0.5), p95: at(0.95), p99: at(0.99) } : undefined,
  };
}

/** Reports usage and token savings since `from`. mcpfind's own tools, searches and look-ups count as costs. */
export async function reportOn(app: App, from: number): Promise<Report> {
  const { callLog, store } = app;
  const events = await callLog.since(from);
  const byServer = groupBy(events, 'server');
  const costs = await costsOf(app);
  const { without, own_tokens, rate } = costs;
  const servers = costs.servers.map((cost) => ({ ...activityOf(cost.name, byServer.get(cost.name) ?? []), ...cost }));

  const netSavingOf = (some: Event[]): NetSaving => {
    const ofKind = (wanted: Event['kind']): Event[] => some.filter(({ kind }) => kind === wanted);
    const lookups = some.filter(isLookup);
    const lookup_tokens = Math.ceil(rate * sum(lookups.map(({ chars }) => chars)));
    return {
      ...savingOf(costs, ofKind('listing').map(sentIn), lookup_tokens),
      searches: ofKind('search').length,
      schema_lookups: lookups.length - ofKind('search').length,
      lookup_tokens,
    };
  };
  const netSaving = netSavingOf(events);
  return {
    since: new Date(Math.max(from, (await store.events.droppedBefore()) ?? 0)).toISOString(),
    tokenizer: TOKENIZER,
    definition_tokens: without.definitions,
    own_tokens,
    ...netSaving,
    pays: netSaving.net_tokens > 0,
    result_chars_saved: sum(events.map(charsSavedBy)),
    servers,
    agents: [...groupBy(events, 'agent')].map(([name = '', agentEvents]) => ({
      ...activityOf(name, agentEvents),
      ...netSavingOf(agentEvents),
    })),
    unused_servers: servers.filter(({ calls }) => calls === 0).map(({ name }) => name),
  };
}
