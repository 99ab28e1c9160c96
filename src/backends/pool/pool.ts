import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { LiveConfig } from '../../config/live.js';
import { isPerUser, type ServerConfig, serverFor } from '../../config/server.js';
import { hasCode, type McpfindError } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { ignore } from '../../util/async.js';
import { getOrCreate } from '../../util/objects.js';
import type { Backend, BackendInfo, BackendListing, Caller, Connector, Connectors, Peer } from '../backend.js';
import type { ServerLog } from '../log/server-log.js';
import { CallLimiter } from './call-limiter.js';
import { hashRoots, RootsCache, SharedPeer } from './client-router.js';
import { type RunningBackend, StoppedError } from './connection.js';
import { ProcessLimiter } from './process-limiter.js';
import { BackendSupervisor, type BackendTask, type Isolation } from './supervisor.js';

interface BackendPoolOptions {
  connectors: Omit<Connectors, 'builtin'>;
  log: Logger;
  serverLog: ServerLog;
  /** Whether several clients use this pool, as in a daemon or a gateway. */
  isShared: boolean;
  /** Returns what was stored about the server's last run. */
  lastInfo(server: ServerConfig): BackendInfo | undefined;
}

interface PoolEvents {
  /** Emitted when a backend begins to start or to refresh its lists. */
  listing: [server: ServerConfig, listing: Promise<BackendListing>];
  crash: [server: ServerConfig, message: string];
}

export interface AcquiredBackend extends RunningBackend {
  /** Counts a request against `max_concurrent` and `rate_limit`. Call it just before sending, and let it throw. */
  admit(): void;
}

/** What a gateway does for the servers with `oauth.per_user`. */
export interface UserHooks {
  /** Returns the error with the link by which `server.user` can log in. */
  loginNeeded(server: ServerConfig, cause: McpfindError): Promise<McpfindError>;
  /** Returns the server's name if `code` is from the page of one of this user's links, which may then go on. */
  confirm(code: string, user?: string): Promise<string | undefined>;
  /** Ends the user's connection, and so its cached results, if another process has ended or replaced their login. */
  followLogin(server: ServerConfig): Promise<void>;
  /** Takes a user's listing, and returns the one that all users may see, if that has changed. */
  addUserListing(server: ServerConfig, listing: BackendListing): Promise<BackendListing | undefined>;
  /** Adds the tools that users have seen to the gateway's own listing, which may have failed for want of a login. */
  withUserTools(server: ServerConfig, listing: Promise<BackendListing>): Promise<BackendListing>;
  /** Returns false if `server.user` had no login. */
  logOut(server: ServerConfig): Promise<boolean>;
}

/** A user's unused supervisor is kept this long, so that its circuit breaker can count failures. */
const SWEEP_AFTER_MS = 60_000;

type LimiterEntry = { limiter: CallLimiter; server: ServerConfig };

/** Manages the backends of all attached configs. A backend starts only when it is first needed. */
export class BackendPool extends EventEmitter<PoolEvents> {
  readonly roots = new RootsCache();
  users?: UserHooks;
  private readonly userReports = new WeakMap<BackendSupervisor, Promise<unknown>>();
  private sweepTimer?: NodeJS.Timeout;
  /** Maps each attached config to the connector of its built-in server. */
  private readonly configs = new Map<LiveConfig, Connector>();
  /** Keyed by pool key and isolation, so a config reload keeps the backends of unchanged servers. */
  private readonly supervisors = new Map<string, BackendSupervisor>();
  /** Keyed by fingerprint, because a server's limits apply to all of its backends together. */
  private readonly callLimiters = new Map<string, LimiterEntry>();
  private readonly peerIds = new WeakMap<Peer, string>();
  private readonly disconnected = new WeakSet<Peer>();
  private readonly processes = new ProcessLimiter(() =>
    Math.max(1, ...[...this.configs.keys()].map(({ current }) => current.proxy.max_running)),
  );
  private readonly exit = new AbortController();

  constructor(private readonly options: BackendPoolOptions) {
    super();
    this.setMaxListeners(0);
  }

  attach(config: LiveConfig, builtin: Connector): void {
    this.configs.set(config, builtin);
    config.on('change', this.reconcile);
    this.reconcile();
  }

  /** Stops the backends that no other config uses, once their calls have ended. */
  detach(config: LiveConfig): void {
    this.configs.delete(config);
    config.off('change', this.reconcile);
    this.reconcile();
  }

  /**
   * Runs `work` with the right backend for this caller. Starts the backend if needed, and keeps it until the end.
   * Up to the point where it calls `admit`, `work` may run more than once.
   */
  use<T>(server: ServerConfig, caller: Caller, work: BackendTask<T, AcquiredBackend>): Promise<T> {
    return this.callLimiterOf(server).run(caller.signal, (admit) => {
      const task: BackendTask<T> = ({ backend, lists }, connection, supervisor) =>
        work({ backend, lists, admit }, connection, supervisor);
      const own = serverFor(server, caller.peer.key);
      if (own.user) return this.useAsUser(own, caller, task);
      if (!this.options.isShared) return this.supervisorFor(server).call(caller, task);
      if (!server.shared) return this.supervisorFor(server, { peer: caller.peer }).call(caller, task);
      return this.useShared(server, caller, task);
    });
  }

  /** Lists a server. A running backend is preferred, since a second one might not get its port or lock. */
  async list(server: ServerConfig): Promise<BackendListing> {
    const running = this.supervisorsOf(server).find((other) => other.current && other.server.user === server.user);
    return (running ?? this.supervisorFor(server)).list();
  }

  /** Waits until the listings of `server.user` have been reported. */
  async reported(server: ServerConfig): Promise<void> {
    await Promise.all(this.supervisorsOf(server).map((supervisor) => this.userReports.get(supervisor)));
  }

  /** Returns the enabled servers of all configs. */
  servers(): ServerConfig[] {
    return [...this.configs.keys()].flatMap((config) => config.servers).filter(({ disabled }) => !disabled);
  }

  /** Waits until the server's running backends have had the time to register late tools. */
  async settled(server: ServerConfig): Promise<void> {
    await Promise.all(this.supervisorsOf(server).map(({ current }) => current?.settled));
  }

  /** If a start of the server waits for a sign-in, returns the message for an agent. */
  reportSignIn(server: ServerConfig, hasKey: boolean): string | undefined {
    for (const { server: own, isolation, current } of this.supervisors.values()) {
      const message = own.poolKey === server.poolKey && !isolation?.peer && current?.reportSignIn(hasKey);
      if (message) return message;
    }
    return undefined;
  }

  /** Restarts the server on its next use, even if it is paused. With `peer`, other clients' private backends stay. */
  reset(server: ServerConfig, peer?: Peer): void {
    for (const supervisor of this.supervisorsOf(server)) {
      const owner = supervisor.isolation?.peer;
      if (peer && owner && owner !== peer) continue;
      supervisor.breaker.reset();
      supervisor.retire();
    }
  }

  get isBusy(): boolean {
    return [...this.callLimiters.values()].some(({ limiter }) => limiter.isBusy);
  }

  isRunning(server: ServerConfig): boolean {
    return this.supervisorsOf(server).some((supervisor) => supervisor.current?.isReady);
  }

  /** Returns the server name of each running backend, except built-in ones. */
  running(): string[] {
    return [...this.supervisors.values()]
      .filter(({ current, server }) => current?.isReady && server.launch.kind !== 'builtin')
      .map(({ server }) => server.name);
  }

  callsInFlight(server: ServerConfig): number {
    return this.supervisorsOf(server).reduce((sum, { current }) => sum + (current?.router.callers.size ?? 0), 0);
  }

  /** Includes the supervisors of all users, unless the server is one user's. */
  supervisorsOf({ poolKey, user }: ServerConfig): BackendSupervisor[] {
    return [...this.supervisors.values()].filter(
      ({ server }) => server.poolKey === poolKey && (!user || server.user === user),
    );
  }

  /** Returns the running backends that serve only this client. */
  async backendsOf(peer: Peer): Promise<Backend[]> {
    const connections = [...this.supervisors.values()].flatMap((supervisor) => supervisor.current ?? []);
    const owned = connections.filter((connection) => connection.isReady && connection.router.owner === peer);
    return Promise.all(owned.map(async (connection) => (await connection.running).backend));
  }

  /** Ends the subscriptions of a client that has disconnected, and stops its private backends. */
  forget(peer: Peer): void {
    if (this.exit.signal.aborted || !this.options.isShared) return;
    this.disconnected.add(peer);
    for (const supervisor of this.supervisors.values()) supervisor.unsubscribe(peer).catch(ignore);
    this.reconcile();
  }

  async close(): Promise<void> {
    this.exit.abort();
    await Promise.all([...this.supervisors.values()].map((supervisor) => supervisor.close()));
  }

  /** A user's listing is reported only once it has worked, so that no other user waits for it or sees its failure. */
  private report(supervisor: BackendSupervisor, listing: Promise<BackendListing>): void {
    const { server } = supervisor;
    const users = isPerUser(server) ? this.users : undefined;
    if (!server.user) return void this.emit('listing', server, users?.withUserTools(server, listing) ?? listing);
    const reported = listing
      .then((own) => users?.addUserListing(server, own))
      .then((all) => all && this.emit('listing', server, Promise.resolve(all)));
    this.userReports.set(supervisor, reported.catch(ignore));
  }

  private async useAsUser<T>(server: ServerConfig, caller: Caller, work: BackendTask<T>): Promise<T> {
    await this.users?.followLogin(server);
    try {
      return await this.supervisorFor(server, server.shared ? undefined : { peer: caller.peer }).call(caller, work);
    } catch (error) {
      if (!this.users || !hasCode(error, 'login_required')) throw error;
      throw await this.users.loginNeeded(server, error as McpfindError);
    }
  }

  /** A backend may first ask for roots while it starts, so roots are compared both before and after the start. */
  private async useShared<T>(server: ServerConfig, caller: Caller, work: BackendTask<T>): Promise<T> {
    const differingRoots = async ({ sharedPeer }: BackendSupervisor): Promise<unknown[] | undefined> => {
      if (!sharedPeer?.roots) return undefined;
      const [backendRoots, callerRoots] = await Promise.all([sharedPeer.roots, this.roots.of(caller)]);
      return hashRoots(backendRoots) === hashRoots(callerRoots) ? undefined : callerRoots;
    };
    const before = await differingRoots(this.supervisorFor(server));
    const outcome = before
      ? { roots: before }
      : await this.supervisorFor(server).call(caller, async (running, connection, supervisor) => {
          const roots = await differingRoots(supervisor);
          return roots ? { roots } : { value: await work(running, connection, supervisor) };
        });
    return outcome.roots ? this.supervisorFor(server, { roots: outcome.roots }).call(caller, work) : outcome.value;
  }

  private callLimiterOf(server: ServerConfig): CallLimiter {
    const create = (): LimiterEntry => ({ server, limiter: new CallLimiter(() => entry.server) });
    const entry = getOrCreate(this.callLimiters, server.fingerprint, create);
    entry.server = server;
    return entry.limiter;
  }

  private supervisorFor(server: ServerConfig, isolation?: Isolation): BackendSupervisor {
    if (this.exit.signal.aborted) throw new StoppedError(server.name);
    const { peer, roots } = isolation ?? {};
    const suffix = peer ? getOrCreate(this.peerIds, peer, () => randomUUID()) : roots && hashRoots(roots);
    return getOrCreate(this.supervisors, `${server.poolKey} ${suffix ?? ''} ${server.user ?? ''}`, () => {
      const { connectors, log, serverLog, lastInfo, isShared } = this.options;
      const { kind } = server.launch;
      const builtin = [...this.configs].find(([config]) => config.id === server.poolKey)?.[1];
      const connect = kind === 'builtin' ? builtin : connectors[kind];
      if (!connect) throw new StoppedError(server.name);
      const supervisor: BackendSupervisor = new BackendSupervisor(server, isolation, {
        log,
        connect,
        // A user's connection is no process, and there may be thousands, so `max_running` doesn't count it.
        ...(!builtin && kind !== 'skills' && { processes: server.user ? undefined : this.processes, serverLog }),
        sharedPeer: isShared && server.shared ? new SharedPeer(this.roots, roots && Promise.resolve(roots)) : undefined,
        exiting: this.exit.signal,
        lastInfo: () => lastInfo(server),
        onListing: (listing) => this.report(supervisor, listing),
        onCrash: (message) => (server.user ? log.info(message) : this.emit('crash', server, message)),
        onStopped: () => server.user && this.sweepLater(),
      });
      this.applyConfig(
        supervisor,
        this.servers().find(({ poolKey }) => poolKey === server.poolKey),
      );
      return supervisor;
    });
  }

  private readonly reconcile = (): void => {
    const servers = new Map(
      this.servers()
        .toReversed()
        .map((server) => [server.poolKey, server]),
    );
    for (const [key, supervisor] of this.supervisors) {
      const { poolKey, user } = supervisor.server;
      const isWanted = this.applyConfig(supervisor, servers.get(poolKey));
      if ((!isWanted || supervisor.isolation || user) && supervisor.isUnused) this.supervisors.delete(key);
    }
  };

  private sweepLater(): void {
    this.sweepTimer ??= setTimeout(() => {
      this.sweepTimer = undefined;
      this.reconcile();
    }, SWEEP_AFTER_MS).unref();
  }

  /** Gives a supervisor its server's current settings. Drains it and returns false if it is no longer needed. */
  private applyConfig(supervisor: BackendSupervisor, server?: ServerConfig): boolean {
    const owner = supervisor.isolation?.peer;
    const isWanted = server !== undefined && !(owner && this.disconnected.has(owner));
    if (isWanted) supervisor.configure(serverFor(server, supervisor.server.user));
    else supervisor.drain();
    return isWanted;
  }
}
