import type { BackendPool } from '../backends/pool/pool.js';
import type { LiveConfig } from '../config/live.js';
import type { ServerConfig } from '../config/server.js';
import { hasCode, messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { HEARTBEAT_MS } from '../store/proxies.js';
import type { StandbyRecords } from '../store/standby-records.js';
import type { ProxyStore } from '../store/state.js';

const POLL_MS = 250;
const TICKS_PER_UPDATE = 4;
const CONFIRM_MS = 3000;

export type RunMode = 'stdio' | 'daemon' | 'http';

/** Describes one config that one process serves. A daemon has one for each project, a gateway one for each key. */
export interface RunningProxy {
  pid: number;
  /** With `database_url`, the machine's name, and an id that tells the process from others with the same `pid`. */
  host?: string;
  replica?: string;
  mode: RunMode;
  started_at: string;
  profile?: string;
  key?: string;
  /** The agents that are connected. */
  clients: string[];
  backends: { server: string; calls: number }[];
}

/** Identifies a proxy's process. Processes on different machines may have the same `pid`. */
export const processOf = ({ replica, pid }: RunningProxy): string | number => replica ?? pid;

/** `reloaded` is the id of the last reload request that was carried out. Release 1.0 doesn't publish it. */
type PublishedProxy = RunningProxy & { reloaded?: number };

/** Publishes this proxy's state in the store for other processes, and carries out their reload requests. */
export class Heartbeat {
  /** For each connected client, a function that returns its current agent name. */
  readonly clients = new Set<() => string>();
  private timer?: NodeJS.Timeout;
  private tick?: () => void;
  private last = { state: '', at: 0 };
  private lastReloadId = 0;

  constructor(
    private readonly config: LiveConfig,
    private readonly store: ProxyStore,
    private readonly standby: StandbyRecords,
    private readonly pool: BackendPool,
    private readonly log: Logger,
  ) {}

  /** Without a mode, as in the dashboard, the process serves no client. It then only carries out reload requests. */
  start(mode?: RunMode): void {
    if (this.timer) return;
    const started_at = new Date().toISOString();
    this.lastReloadId = this.store.reloadsAfter(0).at(-1)?.id ?? 0;
    let ticks = 0;
    this.tick = (): void => {
      try {
        const hasReloaded = this.applyReloadRequests();
        if (mode && (ticks++ % TICKS_PER_UPDATE === 0 || hasReloaded))
          this.publish({ pid: process.pid, mode, started_at, ...this.activity(), reloaded: this.lastReloadId });
      } catch (error) {
        this.log.debug(`Can't update the heartbeat: ${messageOf(error)}`);
      }
    };
    this.timer = setInterval(this.tick, POLL_MS).unref();
    this.tick();
  }

  /** Returns every running proxy that has a config file in common with this one. */
  async running(): Promise<RunningProxy[]> {
    const onStandby = this.standby.running<RunningProxy>(this.config.current.scopes);
    const published = await this.published();
    return [...published.map(({ reloaded, ...proxy }) => proxy), ...onStandby].sort((a, b) => a.pid - b.pid);
  }

  /**
   * Makes every running proxy read the config again, and restart the server on its next use. Resolves when they all
   * have done so, or after a few seconds.
   */
  async reloadEverywhere(server?: ServerConfig): Promise<void> {
    const id = await this.store.requestReload(server?.scope ?? '', server?.name ?? '').catch((error) => {
      if (server || !hasCode(error, 'unavailable')) throw error;
      // The edit is saved, and each proxy also watches its config file.
      this.log.warn(`Other replicas were not asked to read their configs again. ${error.message}`);
      return 0;
    });
    this.config.refresh();
    if (this.tick) this.tick();
    else if (server) this.pool.reset(server);
    const isDone = async (): Promise<boolean> => (await this.published()).every(({ reloaded = id }) => reloaded >= id);
    await this.store.waitForProxies(isDone, CONFIRM_MS);
  }

  close(): void {
    if (!this.timer) return;
    clearInterval(this.timer);
    try {
      this.store.withdraw(this.config.id);
    } catch {
      // Other processes ignore the entry anyway once this process has exited.
    }
  }

  private activity(): Omit<RunningProxy, 'pid' | 'mode' | 'started_at'> {
    const { servers, profile, key } = this.config.current;
    const running = servers.filter((server) => this.pool.isRunning(server));
    return {
      profile: profile?.name,
      key: key?.name,
      clients: [...this.clients].map((name) => name()),
      backends: running.map((server) => ({ server: server.name, calls: this.pool.callsInFlight(server) })),
    };
  }

  private published(): Promise<PublishedProxy[]> {
    return this.store.running(this.config.current.scopes);
  }

  private publish(proxy: PublishedProxy): void {
    const state = JSON.stringify(proxy);
    if (state === this.last.state && Date.now() - this.last.at < HEARTBEAT_MS) return;
    this.store.announce(this.config.id, this.config.current.scopes, proxy);
    this.last = { state, at: Date.now() };
  }

  /** Returns whether there was a request. */
  private applyReloadRequests(): boolean {
    const requests = this.store.reloadsAfter(this.lastReloadId);
    if (requests.length > 0) this.config.refresh();
    for (const { id, scope, server: name } of requests) {
      this.lastReloadId = id;
      const server = this.config.current.servers.find((server) => server.scope === scope && server.name === name);
      if (server) this.pool.reset(server);
    }
    return requests.length > 0;
  }
}
