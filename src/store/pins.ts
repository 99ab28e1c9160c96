import { stringifyJson } from '../protocol/json.js';
import type { Tool } from '../protocol/mcp.js';
import type { Database } from './database.js';

interface ServerKey {
  scope: string;
  name: string;
  /** Pins are kept per profile, since a service may show different definitions to different accounts. */
  profile?: string;
}

const keyOf = ({ scope, name, profile = '' }: ServerKey): string[] => [scope, name, profile];

export interface Pin {
  tool: string;
  digest: string;
  /** `added`: the tool appeared after the first listing and is not accepted yet. `gone`: its removal was accepted. */
  state: 'accepted' | 'added' | 'gone';
}

export type NewPin = Pin & { definition: Tool };

const SERVER_ID = '(SELECT id FROM pinned_servers WHERE scope = ? AND server = ? AND profile = ?)';

/** Stores pins. A pin is a tool's definition as first seen or as last accepted by the user, kept to detect changes. */
export class PinStore {
  constructor(
    private readonly db: Database,
    private readonly onChange: () => void,
  ) {}

  /** A value that changes whenever any process writes a pin. */
  get version(): string {
    return `${this.db.generation} ${this.db.value('SELECT total(revision) FROM pinned_servers')}`;
  }

  /** Returns the server's pins, or undefined if the server has never been listed. */
  of(server: ServerKey): Pin[] | undefined {
    const id = this.db.value<number | null>(`SELECT ${SERVER_ID}`, ...keyOf(server));
    return id ? this.db.all('SELECT tool, digest, state FROM pins WHERE server_id = ?', id) : undefined;
  }

  definition(server: ServerKey, tool: string): Tool | undefined {
    const sql = `SELECT definition FROM pins WHERE server_id = ${SERVER_ID} AND tool = ?`;
    return this.db.json(sql, ...keyOf(server), tool);
  }

  /** Passes the current pins to `decide` and writes the pins that it returns, all in one transaction. */
  update(server: ServerKey, decide: (pins: Pin[] | undefined) => NewPin[]): void {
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
  }
}
