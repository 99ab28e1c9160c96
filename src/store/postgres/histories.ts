import { BoundedMap } from '../../util/objects.js';
import { MAX_CHOICES_OF_AGENT, type ToolKey } from '../usage.js';
import { fromBlob } from '../vectors.js';
import { type Postgres, storable } from './database.js';

const MAX_AGENTS = 5000;
/** A history is read again after this time, in case the message about a change was lost. */
const FRESH_MS = 10 * 60_000;

type UsageRow = ToolKey & { weight: number; at: number };
type ChoiceRow = ToolKey & { id: number; model: string; query: Float32Array; at: number };
type Row = UsageRow & { agent: string; id: number | null; model: string; query: Buffer };

interface History {
  usage: UsageRow[];
  /** Newest first. */
  choices: ChoiceRow[];
  version: number;
  staleAt: number;
  loading?: Promise<void>;
}

/** A choice never changes, so those that are in memory (`$2`) are left out. */
const READ = `
  SELECT agent, scope, server, tool, weight, used_at AS at, NULL AS id, NULL AS model, NULL AS query
  FROM mcpfind_usage WHERE agent = ANY($1)
  UNION ALL
  SELECT agent, scope, server, tool, 1, chosen_at, id, model, query FROM unnest($1::text[]) AS name, LATERAL (
    SELECT * FROM mcpfind_choices WHERE agent = name ORDER BY chosen_at DESC, id DESC LIMIT ${MAX_CHOICES_OF_AGENT}
  ) AS choice WHERE id NOT IN (SELECT unnest($2::bigint[]))`;

/** The histories of the agents that this process has seen lately. They are read in the background, many at a time. */
export class Histories {
  private readonly known = new BoundedMap<string, History>(MAX_AGENTS);
  private waiting?: Map<string, History>;
  private last = Promise.resolve();
  private versions = 0;

  constructor(private readonly postgres: Postgres) {}

  /** Returns what is in memory, and starts to read the history if that is missing or stale. */
  of(name: string): History {
    const agent = storable(name);
    const history = this.known.get(agent) ?? { usage: [], choices: [], version: 0, staleAt: 0 };
    this.known.set(agent, history);
    if (history.staleAt <= Date.now()) this.request(agent, history);
    return history;
  }

  /** Reads those of these agents' histories again that are in memory. */
  refresh(agents: string[]): void {
    for (const agent of agents.map(storable)) {
      const history = this.known.get(agent);
      if (history) this.request(agent, history);
    }
  }

  markAllStale(): void {
    for (const history of this.known.values()) history.staleAt = 0;
  }

  private request(agent: string, history: History): void {
    if (!this.waiting) {
      const wanted = new Map<string, History>();
      this.waiting = wanted;
      this.last = this.last.then(() => this.read(wanted));
    }
    this.waiting.set(agent, history);
    history.staleAt = Date.now() + FRESH_MS;
    history.loading = this.last;
  }

  private async read(wanted: Map<string, History>): Promise<void> {
    this.waiting = undefined;
    const knownIds = [...wanted.values()].flatMap(({ choices }) => choices.map(({ id }) => id));
    const rows = await this.postgres.query<Row>(READ, [...wanted.keys()], knownIds).catch(() => undefined);
    if (!rows) {
      // The connection reports an outage. Ranking goes on with what is in memory, and the next use tries again.
      for (const history of wanted.values()) history.staleAt = 0;
      return;
    }
    for (const history of wanted.values()) Object.assign(history, { usage: [], version: ++this.versions });
    for (const { agent, id, model, query, weight, ...row } of rows) {
      const history = wanted.get(agent);
      if (id === null) history?.usage.push({ ...row, weight });
      // The vector is copied, since a small buffer would keep its whole pool in memory.
      else history?.choices.push({ ...row, id, model, query: fromBlob(query).slice() });
    }
    for (const { choices } of wanted.values())
      choices.sort((a, b) => b.at - a.at || b.id - a.id).splice(MAX_CHOICES_OF_AGENT);
  }
}
