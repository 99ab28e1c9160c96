import type { ServerConfig } from '../../config/server.js';
import { hasCode, messageOf, SharedStateError } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { deferred, ignore, timerDelay } from '../../util/async.js';
import { Backoff } from '../../util/backoff.js';
import { digest } from '../../util/objects.js';
import {
  type BackendInfo,
  type BackendListing,
  type Caller,
  type Connector,
  NotSentError,
  type Peer,
} from '../backend.js';
import type { ServerLog } from '../log/server-log.js';
import { CircuitBreaker } from './circuit-breaker.js';
import { capabilitiesFor, type SharedPeer } from './client-router.js';
import { BackendConnection, type RunningBackend, StoppedError } from './connection.js';
import type { ProcessLimiter } from './process-limiter.js';
import { Subscriptions } from './subscriptions.js';

/** If a backend took longer than this to start for a listing, a call reuses it even if its capabilities differ. */
const SLOW_START_MS = 5000;

interface SupervisorOptions {
  log: Logger;
  serverLog?: ServerLog;
  /** Absent for a backend that doesn't count towards `max_running`. */
  processes?: ProcessLimiter;
  /** Absent if the backend serves only one client. */
  sharedPeer?: SharedPeer;
  connect: Connector;
  exiting: AbortSignal;
  lastInfo(): BackendInfo | undefined;
  onListing(listing: Promise<BackendListing>): void;
  onCrash(message: string): void;
  /** Called each time a backend has fully stopped. */
  onStopped(): void;
}

/** Why a server has an extra supervisor: for one client alone, or for the clients that have certain roots. */
export type Isolation = { peer: Peer; roots?: undefined } | { peer?: undefined; roots: unknown[] };

export type BackendTask<T, Running = RunningBackend> = (
  running: Running,
  connection: BackendConnection,
  supervisor: BackendSupervisor,
) => Promise<T>;

/** Starts one server's backend on demand, stops it when it is idle, and replaces it after a failure. */
export class BackendSupervisor {
  readonly subscriptions = new Subscriptions();
  readonly breaker = new CircuitBreaker();
  current?: BackendConnection;
  /** Counts the users of each connection that has not fully stopped. Only `current` gets new users. */
  private readonly users = new Map<BackendConnection, number>();
  private idleTimer?: NodeJS.Timeout;
  private state: 'open' | 'draining' | 'closed' = 'open';
  private connectionRemoved = deferred();
  private readonly backoff = new Backoff();
  private isReconnecting = false;
  private calledAt = 0;

  constructor(
    public server: ServerConfig,
    readonly isolation: Isolation | undefined,
    private readonly options: SupervisorOptions,
  ) {}

  get sharedPeer(): SharedPeer | undefined {
    return this.options.sharedPeer;
  }

  get isUnused(): boolean {
    return this.users.size === 0 && this.subscriptions.isEmpty && !this.isReconnecting;
  }

  /** Applies settings that need no restart. */
  configure(server: ServerConfig): void {
    const timeoutChanged = server.idle_timeout !== this.server.idle_timeout;
    this.server = server;
    if (this.state === 'draining') this.state = 'open';
    if (!this.current) return;
    this.current.server = server;
    if (timeoutChanged && this.users.get(this.current) === 0) this.markIdle(this.current);
  }

  /** Runs `work`, and tries once more if the request was certainly not sent. */
  async call<T>(caller: Caller, work: BackendTask<T>): Promise<T> {
    try {
      return await this.use(caller, work);
    } catch (error) {
      if (!(error instanceof NotSentError)) throw error;
      return this.use(caller, work);
    }
  }

  /** Ends a client's subscription to one resource, or to all resources. */
  async unsubscribe(peer: Peer, uri?: string): Promise<void> {
    const { subscriptions, current } = this;
    const ended = uri === undefined ? subscriptions.forget(peer) : subscriptions.remove(uri, peer) ? [uri] : [];
    if (ended.length === 0 || !current?.isReady) return;
    if (this.users.get(current) === 0) this.markIdle(current);
    const { backend } = await current.running;
    const caller = { peer, signal: new AbortController().signal };
    await Promise.all(
      ended.map((uri) => backend.request({ method: 'resources/unsubscribe', params: { uri } }, caller)),
    );
  }

  /** Fetches a fresh listing. A backend that was started only for the listing is stopped once it has settled. */
  async list(): Promise<BackendListing> {
    if (this.current?.isReady) this.current.relist();
    return this.use(undefined, (_running, connection) => connection.listing());
  }

  /** The next use gets a new backend. The old one is stopped once its calls have ended. */
  retire(connection = this.current): void {
    if (!connection) return;
    if (this.current === connection) this.current = undefined;
    if (this.users.get(connection) === 0) this.stop(connection);
  }

  /** Lets running calls finish and then stops the backend. Used when the server or its client is gone. */
  drain(): void {
    if (this.state === 'open') this.state = 'draining';
    if (this.current && this.users.get(this.current) === 0) this.retire();
  }

  async close(): Promise<void> {
    this.state = 'closed';
    for (const connection of this.users.keys()) this.stop(connection);
    while (this.users.size > 0) await this.connectionRemoved.promise;
  }

  private async use<T>(caller: Caller | undefined, work: BackendTask<T>): Promise<T> {
    const owner = caller && (this.sharedPeer ?? caller.peer);
    if (caller) this.sharedPeer?.join(caller);
    if (owner && this.current && !this.current.router.owner) await this.adopt(this.current, owner, caller);
    caller?.signal.throwIfAborted();
    const connection = this.current ?? this.start(owner);
    clearTimeout(this.idleTimer);
    this.retain(connection);
    if (caller) connection.router.addCall(caller);
    let isAbandoned = false;
    try {
      return await work(await connection.runningFor(caller), connection, this);
    } catch (error) {
      if (error instanceof NotSentError && this.current === connection) this.current = undefined;
      isAbandoned = Boolean(caller?.signal.aborted) || hasCode(error, 'timeout');
      throw error;
    } finally {
      if (caller) connection.endCall(caller, isAbandoned);
      if (caller) this.calledAt = performance.now();
      this.release(connection);
    }
  }

  /** Hands a backend that started for a listing to a client, or retires it if its setup doesn't suit the client. */
  private async adopt(connection: BackendConnection, peer: Peer, caller: Caller): Promise<void> {
    this.retain(connection);
    try {
      const { backend } = await connection.runningFor(caller);
      const isSameSetup =
        digest(capabilitiesFor(peer)) === digest(connection.capabilities) && !connection.hasAskedForRoots;
      const fits = backend.info.era === 'modern' || isSameSetup;
      if (!fits && connection.startMs < SLOW_START_MS && !connection.hasAskedForSignIn) return this.retire(connection);
      if (connection.router.owner) return;
      connection.router.owner = peer;
      if (peer.capabilities.roots) backend.notify?.({ method: 'notifications/roots/list_changed' });
    } finally {
      this.release(connection);
    }
  }

  private start(owner: Peer | undefined): BackendConnection {
    const { server, options } = this;
    if (this.state === 'closed') throw new StoppedError(server.name);
    this.breaker.check(server.name);
    const connection: BackendConnection = new BackendConnection({
      server,
      owner,
      log: options.log,
      serverLog: options.serverLog,
      lastInfo: options.lastInfo(),
      exiting: options.exiting,
      connect: options.connect,
      waitForPredecessors: (starting) => this.waitForPredecessors(starting),
      waitForSlot: async (starting) => options.processes?.acquire(starting),
      onListing: options.onListing,
      onResourceUpdated: (notification) => this.subscriptions.deliver(notification),
      onCrash: (message) => {
        options.onCrash(message);
        if (server.launch.kind === 'remote') void this.reconnect(connection);
        this.stop(connection);
      },
      onSessionExpired: () => {
        void this.reconnect(connection);
        this.retire(connection);
      },
    });
    this.current = connection;
    this.users.set(connection, 0);
    connection.running.then(
      (running) => this.onStarted(running, connection),
      (error) => {
        // Failed background retries must not trip the breaker, which would block calls once the server is back.
        const isBackgroundRetry = this.isReconnecting && connection.router.callers.size === 0;
        const isBlameless =
          error instanceof StoppedError || error instanceof SharedStateError || hasCode(error, 'login_required');
        if (!isBlameless && !isBackgroundRetry) this.breaker.failed(messageOf(error));
        this.stop(connection);
      },
    );
    options.onListing(connection.listing());
    return connection;
  }

  /** Reconnects a lost remote session without waiting for a call, since changes are only reported while connected. */
  private async reconnect(lost: BackendConnection): Promise<void> {
    const { owner } = lost.router;
    if (!owner || lost !== this.current || this.isReconnecting) return;
    const isWanted = (): boolean =>
      this.state === 'open' &&
      (!this.subscriptions.isEmpty || performance.now() - this.calledAt < timerDelay(this.server.idle_timeout));
    const connects = async (): Promise<boolean> => {
      const connection = this.current ?? this.start(owner);
      await connection.running;
      return connection.router.owner !== undefined && !connection.isEnded;
    };
    this.isReconnecting = true;
    do await this.backoff.wait();
    while (isWanted() && !(await connects().catch(ignore)));
    this.isReconnecting = false;
    if (this.current) this.subscriptions.notifyAll();
  }

  /** Waits for earlier backends that have no running calls to stop, since they may hold a port or lock. */
  private async waitForPredecessors(connection: BackendConnection): Promise<void> {
    const isStopping = (other: BackendConnection): boolean =>
      other.isEnded || (other.isReady && other.router.callers.size === 0);
    while ([...this.users.keys()].some((other) => other !== connection && isStopping(other)))
      await this.connectionRemoved.promise;
  }

  /** Restores the client's log level and subscriptions on a new backend. */
  private onStarted({ backend }: RunningBackend, connection: BackendConnection): void {
    this.breaker.reset();
    if (connection.isEnded) this.stop(connection);
    const peer = connection.router.owner;
    if (!peer || connection.isEnded) return;
    // The call that started the backend may have been cancelled during the start.
    if (this.users.get(connection) === 0) this.markIdle(connection);
    const requests = this.subscriptions.uris.map((uri) => ({ method: 'resources/subscribe', params: { uri } }));
    const level = peer.logLevel ? [{ method: 'logging/setLevel', params: { level: peer.logLevel } }] : [];
    for (const request of [...level, ...requests]) {
      backend.request(request, { peer, signal: new AbortController().signal }).catch(ignore);
    }
  }

  private retain(connection: BackendConnection): void {
    this.options.processes?.markBusy(connection);
    this.users.set(connection, (this.users.get(connection) ?? 0) + 1);
  }

  private release(connection: BackendConnection): void {
    const users = this.users.get(connection);
    if (users === undefined) return;
    this.users.set(connection, users - 1);
    if (users > 1) return;
    const isWanted = connection.router.owner || connection.isSettling || connection.hasAskedForSignIn;
    if (this.current !== connection || !isWanted || this.state !== 'open') this.stop(connection);
    // A backend that waits for a sign-in is not idle. `onStarted` marks it later.
    else if (connection.isReady || !connection.hasAskedForSignIn) this.markIdle(connection);
  }

  private markIdle(connection: BackendConnection): void {
    const stop = (): void => this.stop(connection);
    clearTimeout(this.idleTimer);
    const isOnlyListed = (): boolean => !connection.router.owner && this.users.get(connection) === 0;
    // A backend that the user has signed in to is kept, because the next start might ask again.
    if (isOnlyListed() && !connection.hasAskedForSignIn) void connection.settled.then(() => isOnlyListed() && stop());
    else if (this.subscriptions.isEmpty)
      this.idleTimer = setTimeout(stop, timerDelay(this.server.idle_timeout)).unref();
    this.options.processes?.markIdle(connection, stop);
  }

  private stop(connection: BackendConnection): void {
    if (this.current === connection) {
      this.current = undefined;
      clearTimeout(this.idleTimer);
    }
    this.options.processes?.markBusy(connection);
    void connection.stop().finally(() => {
      if (!this.users.delete(connection)) return;
      this.options.processes?.remove(connection);
      this.connectionRemoved.resolve();
      this.connectionRemoved = deferred();
      this.options.onStopped();
    });
  }
}
