import { setImmediate as nextTurn } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { App } from '../../app/app.js';
import { McpfindError } from '../../errors/error.js';
import { charsSavedBy, isAnswered, isBackendCall, isFailed, isLookup } from '../../report/report.js';
import { type Costs, costsOf, type Sent, savingOf, sentIn, sum } from '../../report/saving.js';
import type { Event } from '../../store/events.js';
import type { EventStore } from '../../store/state.js';
import { BoundedMap, getOrCreate } from '../../util/objects.js';
import type { Period, Traffic, Usage } from '../api-types.js';
import { revisionOf } from './servers.js';

/** Counts calls and their durations. Rounding to two digits bounds the memory, with an error of at most 5%. */
class CallStats {
  private calls = 0;
  private errors = 0;
  private readonly durations = new Map<number, number>();

  add(call: Event): void {
    this.calls++;
    if (isFailed(call)) this.errors++;
    if (isAnswered(call)) this.addDuration(Number((call.ms ?? 0).toPrecision(2)), 1);
  }

  static combine(counts: CallStats[]): Traffic {
    const all = new CallStats();
    for (const { calls, errors, durations } of counts) {
      all.calls += calls;
      all.errors += errors;
      for (const [ms, times] of durations) all.addDuration(ms, times);
    }
    return { calls: all.calls, errors: all.errors, p50: all.percentile(0.5), p95: all.percentile(0.95) };
  }

  private addDuration(ms: number, times: number): void {
    this.durations.set(ms, (this.durations.get(ms) ?? 0) + times);
  }

  private percentile(share: number): number | undefined {
    const sorted = [...this.durations].sort(([a], [b]) => a - b);
    let left = Math.ceil(share * sorted.reduce((sum, [, times]) => sum + times, 0));
    for (const [ms, times] of sorted) {
      left -= times;
      if (left <= 0) return ms;
    }
    return undefined;
  }
}

/** The totals of the events in one time step of a chart. */
class StepTotals {
  readonly sessions: Sent[] = [];
  searches = 0;
  lookupChars = 0;
  charsSaved = 0;
  readonly calls = new CallStats();
  readonly byServer = new Map<string | undefined, CallStats>();

  add(event: Event): void {
    if (event.kind === 'listing') this.sessions.push(sentIn(event));
    if (event.kind === 'search') this.searches++;
    if (isLookup(event)) this.lookupChars += event.chars;
    this.charsSaved += charsSavedBy(event);
    if (!isBackendCall(event)) return;
    this.calls.add(event);
    getOrCreate(this.byServer, event.server, () => new CallStats()).add(event);
  }
}

/** Events are read in batches, so that a gateway can answer its clients in between. */
const BATCH_SIZE = 2000;

interface Scale {
  steps: number;
  stepMs: number;
}

/** Groups the call log into time steps. Each event is read once, so a poll only reads the new events. */
class Timeline {
  private readonly stepTotals = new Map<number, StepTotals>();
  private lastReadId = 0;
  /** Two polls at once would count the same events twice. */
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly events: EventStore,
    private readonly scopes: string[],
    private readonly scale: Scale,
  ) {}

  /** Returns the steps, from the oldest to the current one. */
  async steps(): Promise<{ at: number; totals: StepTotals }[]> {
    const { steps, stepMs } = this.scale;
    const from = this.stepOf(Date.now()) - (steps - 1) * stepMs;
    await this.inTurn(() => this.catchUp(from));
    for (const at of this.stepTotals.keys()) if (at < from) this.stepTotals.delete(at);
    const starts = Array.from({ length: steps }, (_, step) => from + step * stepMs);
    return starts.map((at) => ({ at, totals: this.stepTotals.get(at) ?? new StepTotals() }));
  }

  private stepOf(at: number): number {
    return at - (at % this.scale.stepMs);
  }

  private async catchUp(from: number): Promise<void> {
    const last = await this.events.lastId();
    // Ids only go down if the log was damaged and has been recreated.
    if (last < this.lastReadId) {
      this.stepTotals.clear();
      this.lastReadId = 0;
    }
    this.lastReadId = Math.max(this.lastReadId, last - this.events.capacity);
    while (this.lastReadId < last) {
      const span = { after: this.lastReadId, upTo: Math.min(last, this.lastReadId + BATCH_SIZE) };
      for (const event of await this.events.within(span, from, this.scopes))
        getOrCreate(this.stepTotals, this.stepOf(event.at), () => new StepTotals()).add(event);
      this.lastReadId = span.upTo;
      await nextTurn();
    }
  }
}

const MINUTE_MS = 60_000;

const SCALES: Record<Period, Scale> = {
  minute: { steps: 30, stepMs: 2000 },
  hour: { steps: 60, stepMs: MINUTE_MS },
  day: { steps: 48, stepMs: 30 * MINUTE_MS },
  week: { steps: 56, stepMs: 180 * MINUTE_MS },
};
const PERIODS = Object.keys(SCALES);

/** Results that are too expensive to compute for each poll. */
interface UsageCache {
  costs: BoundedMap<string, Costs>;
  timelines: BoundedMap<string, Timeline>;
}

const caches = new WeakMap<App, UsageCache>();

function summarise(costs: Costs, steps: { at: number; totals: StepTotals }[]): Usage {
  const { without, own_tokens, rate } = costs;
  const stepTotals = steps.map(({ totals }) => totals);
  const total = (key: 'searches' | 'lookupChars' | 'charsSaved'): number =>
    sum(stepTotals.map((totals) => totals[key]));
  const sessions = stepTotals.flatMap((totals) => totals.sessions);
  let saved = 0;
  return {
    ...CallStats.combine(stepTotals.map(({ calls }) => calls)),
    definition_tokens: without.definitions,
    own_tokens,
    ...savingOf(costs, sessions, Math.ceil(rate * total('lookupChars'))),
    searches: total('searches'),
    result_chars_saved: total('charsSaved'),
    servers: costs.servers.map(({ name, definition_tokens }) => ({
      name,
      definition_tokens,
      ...CallStats.combine(stepTotals.flatMap(({ byServer }) => byServer.get(name) ?? [])),
    })),
    steps: steps.map(({ at, totals }) => {
      saved += sum(totals.sessions.map((sent) => without[sent] - own_tokens)) - rate * totals.lookupChars;
      return { at, saved: Math.round(saved), ...CallStats.combine([totals.calls]) };
    }),
  };
}

/** Returns the figures of `mcpfind report` for a period, in time steps for the dashboard's charts. */
export async function usageOf(app: App, period: string): Promise<Usage> {
  if (!PERIODS.includes(period)) throw new McpfindError('invalid_input', `"period" is one of: ${PERIODS.join(', ')}.`);
  const cache = getOrCreate(
    caches,
    app,
    (): UsageCache => ({ costs: new BoundedMap(1), timelines: new BoundedMap(PERIODS.length) }),
  );
  const revision = revisionOf(app);
  const costs = cache.costs.get(revision) ?? (await costsOf(app));
  cache.costs.set(revision, costs);
  const { scopes } = app.config.current;
  const begin = (): Timeline => new Timeline(app.store.events, scopes, SCALES[period as Period]);
  return summarise(costs, await getOrCreate(cache.timelines, [period, ...scopes].join('\n'), begin).steps());
}
