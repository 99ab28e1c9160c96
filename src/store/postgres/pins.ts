import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import pLimit from 'p-limit';
import { parseJson, stringifyJson } from '../../protocol/json.js';
import type { Tool } from '../../protocol/mcp.js';
import { ignore } from '../../util/async.js';
import { digest } from '../../util/objects.js';
import type { Database } from '../database.js';
import { allPins } from '../pins.js';
import type { Bus, NewPin, Pin, PinnedDefinitions, PinnedServer, PinStore } from '../state.js';
import type { Postgres, Query } from './database.js';

const TOPIC = 'pins';
/** A process may die between a write and its message, so the copy is also checked now and then. */
const CHECK_EVERY_MS = 10_000;

type Decide = (pins: Pin[] | undefined) => NewPin[];

const keyOf = ({ scope, name, profile = '' }: PinnedServer): string => JSON.stringify([scope, name, profile]);
const toolIn = (json: string | null): Tool | undefined => (json ? (parseJson(json) as Tool) : undefined);

/** Must run in a transaction. Returns whether it wrote anything. */
async function write(query: Query, server: string, decide: Decide): Promise<boolean> {
  // This locks the server's row, so of several replicas that list a new server, only one finds it without pins.
  const lock = `INSERT INTO mcpfind_pinned_servers VALUES ($1, '')
                ON CONFLICT (server) DO UPDATE SET server = excluded.server RETURNING revision`;
  const [row] = await query<{ revision: string }>(lock, server);
  const stored = await query<{ pin: string }>('SELECT pin FROM mcpfind_pins WHERE server = $1 ORDER BY id', server);
  const before = row?.revision ? stored.map(({ pin }): Pin => JSON.parse(pin)) : undefined;
  // One statement can't write a row twice, and a server may list a name twice.
  const pins = [...new Map(decide(before).map((pin) => [pin.tool, pin])).values()];
  if (before && pins.length === 0) return false;
  await query(
    `INSERT INTO mcpfind_pins AS old (server, tool, pin, definition, seen_definition)
     SELECT $1, * FROM unnest($2::text[], $3::text[], $4::text[], $5::text[])
     ON CONFLICT (server, tool) DO UPDATE SET pin = excluded.pin,
       definition = coalesce(excluded.definition, old.definition),
       seen_definition = coalesce(excluded.seen_definition, old.seen_definition)`,
    server,
    pins.map(({ tool }) => digest(tool)),
    pins.map(({ definition, seenDefinition, ...pin }) => JSON.stringify(pin)),
    pins.map(({ definition }) => definition && stringifyJson(definition)),
    pins.map(({ seenDefinition }) => seenDefinition && stringifyJson(seenDefinition)),
  );
  await query('UPDATE mcpfind_pinned_servers SET revision = $2 WHERE server = $1', server, randomUUID());
  return true;
}

/**
 * Copies the pins of a SQLite state, and returns how many it added. A tool that PostgreSQL has a pin for keeps that pin.
 * `scopeFor` gives the scope that a stored scope gets, or undefined to leave its pins out.
 */
export async function importPins(
  state: Database,
  postgres: Postgres,
  scopeFor: (scope: string) => string | undefined,
): Promise<number> {
  let count = 0;
  for (const { server, pins } of allPins(state)) {
    const scope = scopeFor(server.scope);
    if (scope === undefined) continue;
    const addMissing: Decide = (stored) => {
      const known = new Set(stored?.map(({ tool }) => tool));
      const missing = pins.filter(({ tool }) => !known.has(tool));
      count += missing.length;
      return missing;
    };
    await postgres.transaction((query) => write(query, keyOf({ ...server, scope }), addMissing));
  }
  return count;
}

/** Keeps a copy of all pins in memory, without their definitions, so that no search or call waits for the database. */
export class PostgresPins implements PinStore {
  readonly isShared = true;
  readonly ready: Promise<void>;
  private copy = new Map<string, { revision: string; pins: Pin[] }>();
  private changeCount = 0;
  private readonly watchers = new EventEmitter().setMaxListeners(0);
  /** Reads and writes take turns, so that an older answer can't replace a newer one in the copy. */
  private readonly inTurn = pLimit(1);
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly postgres: Postgres,
    private readonly bus: Bus,
    private readonly onChange: () => void,
  ) {
    const refresh = (): Promise<void> => this.refresh().catch(ignore);
    this.ready = refresh();
    this.timer = setInterval(refresh, CHECK_EVERY_MS).unref();
    bus.subscribe(TOPIC, refresh);
    bus.onReconnect(() => void refresh().then(() => this.watchers.emit('change')));
  }

  get version(): string {
    return String(this.changeCount);
  }

  of(server: PinnedServer): Pin[] | undefined {
    return this.copy.get(keyOf(server))?.pins;
  }

  async definitions(server: PinnedServer, tools: string[]): Promise<Map<string, PinnedDefinitions>> {
    const rows = await this.postgres.query<{ pin: string; definition: string; seen_definition: string | null }>(
      'SELECT pin, definition, seen_definition FROM mcpfind_pins WHERE server = $1 AND tool = ANY($2)',
      keyOf(server),
      tools.map((tool) => digest(tool)),
    );
    return new Map(
      rows.map((row) => {
        const { tool, seen }: Pin = JSON.parse(row.pin);
        return [
          tool,
          { definition: toolIn(row.definition), seenDefinition: toolIn(seen ? row.seen_definition : null) },
        ];
      }),
    );
  }

  async update(server: PinnedServer, decide: Decide): Promise<void> {
    // Each key's app reports the same listing, and most listings change nothing. Those need no statement.
    const isNeedless = (): boolean => this.of(server) !== undefined && decide(this.of(server)).length === 0;
    if (isNeedless()) return;
    await this.inTurn(async () => {
      if (isNeedless()) return;
      const hasChanged = await this.postgres.transaction((query) => write(query, keyOf(server), decide));
      if (hasChanged) await this.bus.publish(TOPIC, {});
      await this.load();
    });
  }

  refresh(): Promise<void> {
    return this.inTurn(() => this.load());
  }

  watch(listener: () => void): () => void {
    this.watchers.on('change', listener);
    return () => this.watchers.off('change', listener);
  }

  /** Resolves when the writes so far have ended. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.inTurn(ignore);
  }

  /** Reads the pins of the servers whose revision is not in the copy. */
  private async load(): Promise<void> {
    const rows = await this.postgres.query<{ server: string; revision: string; pins: string[] | null }>(
      `SELECT server, revision, CASE WHEN revision <> ALL($1) THEN
         ARRAY(SELECT pin FROM mcpfind_pins WHERE server = pinned.server ORDER BY id) END AS pins
       FROM mcpfind_pinned_servers AS pinned`,
      [...this.copy.values()].map(({ revision }) => revision),
    );
    if (rows.length === this.copy.size && rows.every(({ pins }) => !pins)) return;
    const pinsIn = ({ server, pins }: (typeof rows)[number]): Pin[] =>
      pins?.map((pin) => JSON.parse(pin)) ?? this.copy.get(server)?.pins ?? [];
    this.copy = new Map(rows.map((row) => [row.server, { revision: row.revision, pins: pinsIn(row) }]));
    this.changeCount++;
    this.onChange();
    this.watchers.emit('change');
  }
}
