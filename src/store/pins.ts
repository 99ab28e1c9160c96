import { parseJson, stringifyJson } from '../protocol/json.js';
import type { Tool } from '../protocol/mcp.js';
import { ignore } from '../util/async.js';
import type { Database } from './database.js';
import type { NewPin, Pin, PinnedDefinitions, PinnedServer, PinStore } from './state.js';

const keyOf = ({ scope, name, profile = '' }: PinnedServer): string[] => [scope, name, profile];

const SERVER_ID = '(SELECT id FROM pinned_servers WHERE scope = ? AND server = ? AND profile = ?)';

/** Returns every server's pins with their definitions. */
export function allPins(db: Database): { server: PinnedServer; pins: NewPin[] }[] {
  const servers = db.all<PinnedServer & { id: number }>(
    'SELECT id, scope, server AS name, profile FROM pinned_servers',
  );
  return servers.map(({ id, ...server }) => ({
    server,
    pins: db
      .all<Pin & { json: string }>('SELECT tool, digest, state, definition AS json FROM pins WHERE server_id = ?', id)
      .map(({ json, ...pin }) => ({ ...pin, definition: parseJson(json) as Tool })),
  }));
}

export class SqlitePins implements PinStore {
  readonly isShared = false;
  readonly ready = Promise.resolve();

  constructor(
    private readonly db: Database,
    private readonly onChange: () => void,
  ) {}

  get version(): string {
    return `${this.db.generation} ${this.db.value('SELECT total(revision) FROM pinned_servers')}`;
  }

  of(server: PinnedServer): Pin[] | undefined {
    const id = this.db.value<number | null>(`SELECT ${SERVER_ID}`, ...keyOf(server));
    return id ? this.db.all('SELECT tool, digest, state FROM pins WHERE server_id = ?', id) : undefined;
  }

  async definitions(server: PinnedServer, tools: string[]): Promise<Map<string, PinnedDefinitions>> {
    const sql = `SELECT definition FROM pins WHERE server_id = ${SERVER_ID} AND tool = ?`;
    return new Map(tools.map((tool) => [tool, { definition: this.db.json<Tool>(sql, ...keyOf(server), tool) }]));
  }

  /** Writes or throws at once, so that no listing is saved without its pins. */
  update(server: PinnedServer, decide: (pins: Pin[] | undefined) => NewPin[]): Promise<void> {
    const hasChanged = this.db.transaction(() => {
      const before = this.of(server);
      const pins = decide(before);
      if (before && pins.length === 0) return false;
      const id = this.db.value(
        `INSERT INTO pinned_servers VALUES (NULL, ?, ?, ?, 1) ON CONFLICT DO UPDATE SET revision = revision + 1 RETURNING id`,
        ...keyOf(server),
      );
      for (const { tool, state, digest, definition } of pins) {
        const row = [id, tool, state, digest, stringifyJson(definition)];
        this.db.run('INSERT OR REPLACE INTO pins VALUES (?, ?, ?, ?, ?)', ...row);
      }
      return true;
    });
    if (hasChanged) this.onChange();
    return Promise.resolve();
  }

  async refresh(): Promise<void> {}

  watch(): () => void {
    return ignore;
  }
}
