import { EventEmitter } from 'node:events';
import type { LiveConfig } from '../config/live.js';
import type { ServerConfig } from '../config/server.js';
import { messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { type Event, PROBE_VARIABLE } from '../store/events.js';
import type { EventStore } from '../store/state.js';
import { Batch } from '../util/batch.js';

/** Records calls, searches and schema look-ups for the usage report and the dashboard. It saves them in batches. */
export class CallLog extends EventEmitter<{ event: [Event] }> {
  private readonly pending: Batch<Event>;
  private readonly isProbe = Boolean(process.env[PROBE_VARIABLE]);

  constructor(
    private readonly config: LiveConfig,
    private readonly store: EventStore,
    log: Logger,
  ) {
    super();
    this.pending = new Batch(
      (events) => store.record(events),
      (error) => log.warn(`The call log was not saved: ${messageOf(error)}`),
    );
  }

  /** A call is stored under the scope of its server's config. Other events use the config that takes precedence. */
  add(event: Omit<Event, 'at' | 'scope' | 'server'>, server?: ServerConfig): Event {
    const scope = server && server.launch.kind !== 'builtin' ? server.scope : this.config.current.scopes.at(-1);
    const entry = { at: Date.now(), scope: scope ?? '', server: server?.name, ...event };
    if (this.isProbe) return entry;
    this.pending.add(entry);
    this.emit('event', entry);
    return entry;
  }

  since(at: number): Promise<Event[]> {
    this.flush();
    return this.store.since(at, this.config.current.scopes);
  }

  flush(): void {
    this.pending.flush();
  }
}
