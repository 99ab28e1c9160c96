import { randomUUID } from 'node:crypto';
import type { Logger } from '../../log/logger.js';
import { digest } from '../../util/objects.js';
import type { Bus, UsageStore } from '../state.js';
import {
  CHOICE_HALF_LIFE_MS,
  type Choice,
  FORGOTTEN_AFTER_MS,
  HALF_LIFE_MS,
  MAX_CHOICES_OF_AGENT,
  type RecordedCall,
  type Usage,
} from '../usage.js';
import { toBlob } from '../vectors.js';
import type { Postgres } from './database.js';
import { Histories } from './histories.js';
import { asRecords, FRESH, Outbox, type Stamp } from './outbox.js';
import { deleteRows, Sweeper } from './sweeper.js';

const MAX_USAGE_ROWS = 1_000_000;
const MAX_CHOICES = 200_000;
/** Its messages name the agents whose history has changed. */
export const USAGE_TOPIC = 'usage';

const decay = (ageMs: number, halfLifeMs: number): number => 0.5 ** (Math.max(0, ageMs) / halfLifeMs);

/** What is left of a weight at a later time. The exponent is capped, since PostgreSQL refuses an underflow. */
export const decayed = (weight: string, from: string, to: string): string =>
  `${weight} * power(0.5, least(200, greatest(0, ${to} - ${from})::float8 / ${HALF_LIFE_MS}))`;

/** Names can be longer than an index allows, so a row's key is their hash. */
export const usageIdOf = ({ agent, scope, server, tool }: Omit<RecordedCall, 'at'>): string =>
  digest([agent, scope, server, tool]);

/** Adds the rows of a `WITH` clause named `given`. All writers lock rows in the same order, so none can deadlock. */
export const ADD_GIVEN_USAGE = `
  INSERT INTO mcpfind_usage AS old
  SELECT id, agent, scope, server, tool, sum(${decayed('weight', 'at', 'latest')}), latest
  FROM (SELECT *, max(at) OVER (PARTITION BY id) AS latest FROM given) AS call
  GROUP BY id, agent, scope, server, tool, latest ORDER BY id
  ON CONFLICT (id) DO UPDATE SET
    weight = ${decayed('old.weight', 'old.used_at', 'excluded.used_at')}
           + ${decayed('excluded.weight', 'excluded.used_at', 'old.used_at')},
    used_at = greatest(old.used_at, excluded.used_at)`;

/** Adds the choices of a `WITH` clause named `given`. A choice that two replicas report has one key. */
export const ADD_GIVEN_CHOICES = `
  INSERT INTO mcpfind_choices (key, agent, model, scope, server, tool, query, chosen_at)
  SELECT key, agent, model, scope, server, tool, decode(query, 'base64'), at FROM given WHERE key IS NOT NULL ORDER BY key
  ON CONFLICT DO NOTHING`;

export const callsIn = (parameter: string): string => `json_to_recordset(${parameter}) AS call (
  id text, agent text, scope text, server text, tool text, weight float8, at bigint, key text, model text, query text, source text
)`;

const SWEEPS = [
  deleteRows(
    'mcpfind_usage',
    `SELECT id FROM mcpfind_usage WHERE used_at < extract(epoch FROM now())::bigint * 1000 - ${FORGOTTEN_AFTER_MS}
     UNION ALL (SELECT id FROM mcpfind_usage ORDER BY used_at DESC OFFSET ${MAX_USAGE_ROWS})`,
  ),
  deleteRows(
    'mcpfind_choices',
    `SELECT id FROM (
       SELECT id, row_number() OVER (PARTITION BY agent ORDER BY chosen_at DESC, id DESC) AS place FROM mcpfind_choices
     ) AS choice WHERE place > ${MAX_CHOICES_OF_AGENT}
     UNION ALL (SELECT id FROM mcpfind_choices ORDER BY chosen_at DESC OFFSET ${MAX_CHOICES})`,
  ),
];

function toRow({ query, ...call }: RecordedCall): object {
  const id = usageIdOf(call);
  const choice = query && {
    key: digest([id, query.searchId ?? randomUUID()]),
    model: query.model,
    query: toBlob(query.vector).toString('base64'),
  };
  return { ...call, id, weight: 1, ...choice };
}

/** The usage history of all replicas. It is read from memory, so that ranking never waits for the database. */
export class PostgresUsage implements UsageStore {
  private readonly histories: Histories;
  private readonly outbox: Outbox<RecordedCall>;
  private readonly sweeper: Sweeper;

  constructor(
    private readonly postgres: Postgres,
    private readonly bus: Bus,
    log: Logger,
  ) {
    this.histories = new Histories(postgres);
    this.outbox = new Outbox('calls for the usage history', (calls, stamp) => this.write(calls, stamp), log);
    this.sweeper = new Sweeper(postgres, log, SWEEPS);
    bus.subscribe<string[]>(USAGE_TOPIC, (agents) => this.histories.refresh(agents));
    bus.onReconnect(() => this.histories.markAllStale());
  }

  versionOf(agent: string): string {
    return String(this.histories.of(agent).version);
  }

  preload(agent: string): void {
    this.histories.of(agent);
  }

  async load(agent: string): Promise<void> {
    await this.outbox.flush();
    await this.histories.of(agent).loading;
  }

  record(calls: RecordedCall[]): void {
    this.outbox.add(calls);
  }

  usage(agent: string, now: number): Usage[] {
    return this.histories.of(agent).usage.map(({ scope, server, tool, weight, at }) => {
      return { scope, server, tool, weight: weight * decay(now - at, HALF_LIFE_MS) };
    });
  }

  choices(agent: string, model: string, now: number): Choice[] {
    const choices = this.histories.of(agent).choices.filter((choice) => choice.model === model);
    return choices.map(({ scope, server, tool, query, at }) => {
      return { scope, server, tool, query, weight: decay(now - at, CHOICE_HALF_LIFE_MS) };
    });
  }

  prune(): void {
    this.sweeper.sweepIfDue();
  }

  close(): Promise<void> {
    return this.outbox.close();
  }

  private async write(calls: RecordedCall[], stamp: Stamp): Promise<void> {
    const sql = `WITH ${FRESH}, given AS (SELECT call.* FROM fresh, ${callsIn('$3')}), chosen AS (${ADD_GIVEN_CHOICES})
                 ${ADD_GIVEN_USAGE}`;
    await this.postgres.query(sql, ...stamp, asRecords(calls.map(toRow)));
    const agents = [...new Set(calls.map(({ agent }) => agent))];
    void this.bus.publish(USAGE_TOPIC, agents);
    this.histories.refresh(agents);
    this.prune();
  }
}
