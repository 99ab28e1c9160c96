import { setTimeout as sleep } from 'node:timers/promises';
import type { BackendListing, Caller } from '../backends/backend.js';
import { StoppedError } from '../backends/pool/connection.js';
import type { BackendPool } from '../backends/pool/pool.js';
import { failOnSignIn } from '../backends/pool/sign-in.js';
import type { LiveConfig } from '../config/live.js';
import { type ServerConfig, serverFor } from '../config/server.js';
import { hasCode, McpfindError, messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import type { Store } from '../store/store.js';
import { ignore, timerDelay } from '../util/async.js';
import { getOrCreate } from '../util/objects.js';
import type { OnProgress } from '../util/progress.js';
import type { Catalog, CatalogEntry } from './catalog.js';
import { DAY_MS, dueAt, failedBefore, isDue, isStale } from './schedule.js';
import { IndexingTasks } from './tasks.js';
import type { Vectorizer } from './vectorizer.js';

const BACKGROUND_INTERVAL_MS = 60_000;
const LEASE_POLL_MS = 100;
const LEASE_MARGIN_MS = 30_000;
const UNUSED_AFTER_MS = 90 * DAY_MS;

const leaseMs = (server: ServerConfig): number => timerDelay(server.startup_timeout) + LEASE_MARGIN_MS;

interface IndexerParts {
  config: LiveConfig;
  store: Store;
  pool: BackendPool;
  catalog: Catalog;
  vectorizer: Vectorizer;
  log: Logger;
  onProgress: OnProgress;
}

/** Keeps the catalog up to date: asks backends for their tools when due, saves each listing, and starts embedding. */
export class Indexer {
  private readonly tasks = new IndexingTasks();
  /** The listings that this process is fetching, and those that it is saving, by the server's fingerprint. */
  private readonly fetching = new Map<string, Promise<void>>();
  private readonly saving = new Map<string, Promise<void>>();
  private readonly startedAt = Date.now();
  private backgroundTimer?: NodeJS.Timeout;
  /** How many callers wait for vectors. At 0, and without background indexing, a new listing doesn't load the model. */
  private vectorWaiters = 0;
  private renewing = false;
  private closed = false;
  private unwatchPins?: () => void;

  constructor(private readonly parts: IndexerParts) {
    parts.pool.on('listing', this.onListing).on('crash', this.onCrash);
  }

  /** Starts indexing at intervals and after each config change. Meant for long-running processes. */
  runInBackground(): void {
    if (this.backgroundTimer || this.closed) return;
    const update = (): void => this.inBackground(Promise.all([this.indexMissing(), this.renewStale()]));
    this.backgroundTimer = setInterval(update, BACKGROUND_INTERVAL_MS).unref();
    this.parts.config.on('change', update);
    this.unwatchPins = this.parts.store.pins.watch(() => this.inBackground(this.listMissing()));
    this.inBackground(this.cleanUp().then(update));
  }

  /** Returns the time from which background indexing has something to do. */
  nextWorkAt(): number {
    const { catalog, config, vectorizer } = this.parts;
    if (vectorizer.pending().length > 0) return 0;
    return Math.min(...catalog.entries().map((entry) => dueAt(entry, config.current.proxy.refresh_days)));
  }

  /** Lists the servers that have no listing yet, except those that are backing off. */
  async listMissing(only?: ServerConfig): Promise<void> {
    const due = this.parts.catalog.entries().filter((entry) => this.isDue(entry));
    const servers = due.map(({ server }) => server).filter((server) => !only || server.name === only.name);
    await this.withProgress(servers, (server) => this.fetchOnce(server));
    if (!this.parts.store.pins.isShared) return;
    for (const { server } of this.parts.catalog.entries()) if (!this.closed) await this.parts.catalog.share(server);
  }

  /** Before a call, brings a server's listing and backend up to the shared pins, and pins a listing that has none. */
  async catchUp(server: ServerConfig): Promise<void> {
    const { catalog } = this.parts;
    const entry = catalog.entries().find((entry) => entry.server.name === server.name);
    if (entry?.isOutdated) await this.fetchOnce(server);
    if (this.runsOutdatedBackend(server)) await this.list(server);
    if (server.on_tool_change === 'hold' && !catalog.pins.areKnown(server)) await catalog.share(server);
  }

  /** Lists and embeds whatever is missing. A model failure is ignored, since search can work with keywords alone. */
  async indexMissing(only?: ServerConfig): Promise<void> {
    await this.embedWhileListing(this.listMissing(only)).catch((error) => this.ignoreModelError(error));
  }

  /** Starts the same work as `indexMissing`, but waits only a few seconds, and only for work that began recently. */
  async waitBriefly(): Promise<void> {
    const { vectorizer } = this.parts;
    this.startDueListings();
    const isPending = vectorizer.pending().length > 0;
    if (isPending && !vectorizer.isRunning) this.embedInBackground();
    // With older vectors to search, there is no reason to wait for the new vectors.
    await (isPending && vectorizer.standIn()
      ? this.tasks.waitBriefly('listing')
      : this.tasks.waitBriefly('listing', 'embedding'));
  }

  /** Like `waitBriefly`, for a caller that needs no vectors. */
  async waitBrieflyForListings(): Promise<void> {
    this.startDueListings();
    await this.tasks.waitBriefly('listing');
  }

  /** Lists these servers again, even those that are backing off, and embeds them. Rejects if the model fails. */
  async refresh(servers: ServerConfig[]): Promise<void> {
    await this.cleanUp();
    const list = (server: ServerConfig): Promise<void> => this.tasks.limited(server, () => this.list(server));
    await this.embedWhileListing(this.withProgress(servers, list).then(() => this.waitForLateTools(servers)));
  }

  /** Lists one server at once. A failure is not thrown, but recorded in the server's catalog entry. */
  async list(server: ServerConfig): Promise<void> {
    if (this.closed) return;
    const { pool } = this.parts;
    const list = (): Promise<void> =>
      pool
        .list(server)
        .catch(ignore)
        .then(() => this.waitUntilSaved(server));
    await list();
    if (this.closed || !this.runsOutdatedBackend(server)) return;
    // The backend was started before the accepted change, and still runs the old version.
    pool.reset(server);
    await list();
  }

  /** Like `list`, but in a process that serves agents, it throws if the server waits for a sign-in. */
  listForCaller(server: ServerConfig): Promise<void> {
    return failOnSignIn(this.list(server), () => this.backgroundTimer && this.reportSignIn(server));
  }

  /** Lists a server with `oauth.per_user` that has no listing yet. Without a login, this throws the caller's link. */
  async listAsUser(server: ServerConfig, caller: Caller): Promise<void> {
    const own = serverFor(server, caller.peer.key);
    if (!own.user || this.parts.catalog.entry(server).listing) return;
    await this.parts.pool.use(server, caller, ({ lists }) => lists.listing());
    await this.waitUntilSaved(own);
  }

  /** If the server's start waits for a sign-in, returns the message for an agent. */
  reportSignIn(server: ServerConfig): string | undefined {
    return this.parts.pool.reportSignIn(server, Boolean(this.parts.config.request.key));
  }

  /** Waits for the tools that servers register shortly after they were started. All servers wait at the same time. */
  async waitForLateTools(servers: ServerConfig[]): Promise<void> {
    await Promise.all(servers.map((server) => this.parts.pool.settled(server).then(() => this.waitUntilSaved(server))));
  }

  /** Waits until the server's listing that is in progress, if there is one, has been saved to the catalog. */
  async waitUntilSaved(server: ServerConfig): Promise<void> {
    if (server.user) await this.parts.pool.reported(server);
    await this.saving.get(server.fingerprint);
  }

  /** Resolves when all leases are released. Running listings hold leases, so the caller must close the pool too. */
  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.backgroundTimer);
    this.unwatchPins?.();
    this.parts.pool.off('listing', this.onListing).off('crash', this.onCrash);
    this.parts.vectorizer.close();
    await Promise.allSettled([...this.fetching.values(), ...this.saving.values()]);
  }

  /** Only a long-running process retries after reconnecting to the database. A command always has a new connection. */
  private isDue(entry: CatalogEntry): boolean {
    const connectedAt = this.backgroundTimer && this.parts.store.postgres?.connectedAt;
    return isDue(entry, this.startedAt) || failedBefore(entry, connectedAt ?? 0);
  }

  private runsOutdatedBackend(server: ServerConfig): boolean {
    return this.parts.catalog.hasOutdatedBackend(server) && this.parts.pool.isRunning(server);
  }

  /** The pool also reports on other configs' servers. For those, this returns undefined. */
  private findInConfig({ fingerprint }: ServerConfig): ServerConfig | undefined {
    return this.parts.config.servers.find((server) => server.fingerprint === fingerprint);
  }

  private readonly onListing = (listed: ServerConfig, listing: Promise<BackendListing>): void => {
    const server = this.findInConfig(listed);
    if (server) this.saveListing(server, listing);
    else listing.catch(ignore);
  };

  private readonly onCrash = (server: ServerConfig, message: string): void => {
    if (this.findInConfig(server)) this.saveFailure(server, message);
  };

  private startDueListings(): void {
    const needsStart = (entry: CatalogEntry): boolean =>
      this.isDue(entry) && !this.fetching.has(entry.server.fingerprint);
    if (this.parts.catalog.entries().some(needsStart)) this.inBackground(this.listMissing());
  }

  private saveListing(server: ServerConfig, listing: Promise<BackendListing>): void {
    const { fingerprint } = server;
    const epoch = this.parts.catalog.pins.epoch(server);
    const saved = listing.then(
      (listed) => {
        const pinned = this.parts.catalog.save(server, listed, epoch);
        if (this.backgroundTimer || this.vectorWaiters > 0) this.embedInBackground();
        return pinned;
      },
      (error) => {
        if (error instanceof StoppedError) return;
        this.saveFailure(server, messageOf(error), error instanceof McpfindError ? error.summary : undefined);
      },
    );
    const done = saved.finally(() => this.saving.get(fingerprint) === done && this.saving.delete(fingerprint));
    this.saving.set(fingerprint, done);
    // A search waits for this listing only if the server is running. It doesn't wait for a known server to start.
    const awaited = this.parts.pool.isRunning(server) ? this.tasks.track('listing', done) : done;
    this.inBackground(awaited);
  }

  private saveFailure(server: ServerConfig, message: string, summary?: string): void {
    this.parts.log.info(message);
    this.inBackground((async () => this.parts.catalog.saveFailure(server, message, summary))());
  }

  /** Lists a server under a lease, so that only one process starts the server and the others read the saved result. */
  private fetchOnce(server: ServerConfig): Promise<void> {
    const { catalog, store } = this.parts;
    const { fingerprint } = server;
    const isNeeded = (): boolean => !this.closed && this.isDue(catalog.entry(server));
    const list = async (): Promise<void> => (isNeeded() ? this.list(server) : undefined);
    const fetch = async (): Promise<void> => {
      if (server.launch.kind === 'builtin') return list();
      while (isNeeded() && !(await store.leases.tryWith(fingerprint, leaseMs(server), list)))
        await sleep(LEASE_POLL_MS);
    };
    return getOrCreate(this.fetching, fingerprint, () => {
      const fetched = this.tasks.limited(server, fetch).finally(() => this.fetching.delete(fingerprint));
      return this.tasks.track('listing', fetched);
    });
  }

  /** Lists the servers whose listings are old, one at a time. A lease keeps other processes from doing so too. */
  private async renewStale(): Promise<void> {
    const { catalog, config, store } = this.parts;
    const needsRenewal = (entry: CatalogEntry): boolean =>
      !this.closed && isStale(entry, config.current.proxy.refresh_days);
    if (this.renewing) return;
    this.renewing = true;
    try {
      for (const { server } of catalog.entries().filter(needsRenewal)) {
        const renew = async (): Promise<void> => (needsRenewal(catalog.entry(server)) ? this.list(server) : undefined);
        if (this.closed || !(await store.leases.tryWith('renewal', leaseMs(server), renew))) return;
        await this.waitForLateTools([server]);
      }
    } finally {
      this.renewing = false;
    }
  }

  /** Waits for `listing` and then for the vectors. Meanwhile, each server's tools are embedded as they arrive. */
  private async embedWhileListing(listing: Promise<void>): Promise<void> {
    this.vectorWaiters++;
    try {
      await listing;
    } finally {
      this.vectorWaiters--;
    }
    await this.tasks.track('embedding', this.parts.vectorizer.run());
  }

  private embedInBackground(): void {
    const embedding = this.tasks.track('embedding', this.parts.vectorizer.run());
    this.inBackground(embedding.catch((error) => this.ignoreModelError(error)));
  }

  private async withProgress(servers: ServerConfig[], list: (server: ServerConfig) => Promise<void>): Promise<void> {
    const counted = servers.filter(({ launch }) => launch.kind !== 'builtin');
    let done = 0;
    const report = (): void => this.parts.onProgress({ task: 'Listing servers', done: done++, total: counted.length });
    if (counted.length > 0) report();
    await Promise.all(servers.map((server) => list(server).then(() => counted.includes(server) && report())));
  }

  /** Deletes listings that no config has used for a long time, their vectors, old usage history and expired results. */
  private async cleanUp(): Promise<void> {
    const { config, store } = this.parts;
    const inUse = config.servers.map((server) => server.fingerprint);
    if (store.listings.keepOnly(inUse, Date.now() - UNUSED_AFTER_MS) > 0) store.vectors.sweep();
    store.usageHistory.prune(Date.now());
    await store.results.sweep();
  }

  private ignoreModelError(error: unknown): void {
    if (!hasCode(error, 'model')) throw error;
  }

  private inBackground(work: Promise<unknown>): void {
    work.catch((error) => this.closed || this.parts.log.warn(`Indexing failed: ${messageOf(error)}`));
  }
}
