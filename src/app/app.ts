import type { BackendPool } from '../backends/pool/pool.js';
import { builtinBackend } from '../builtin/backend.js';
import { Catalog } from '../catalog/catalog.js';
import { Indexer } from '../catalog/indexer.js';
import { ToolResolver } from '../catalog/tool-resolver.js';
import { Vectorizer } from '../catalog/vectorizer.js';
import type { LiveConfig } from '../config/live.js';
import type { Embedder } from '../embedding/embedder.js';
import type { Logger } from '../log/logger.js';
import type { Credentials } from '../oauth/credentials.js';
import { CallLog } from '../proxy/call-log.js';
import { cache } from '../proxy/middleware/cache.js';
import { appendNotes, noteNextPage, noteRestart } from '../proxy/middleware/notes.js';
import {
  deny,
  denyIfWithdrawn,
  enforceReadOnly,
  followSharedPins,
  holdChangedTools,
} from '../proxy/middleware/permissions.js';
import { KeyRateLimiter } from '../proxy/middleware/rate-limit.js';
import { recordCall } from '../proxy/middleware/record-call.js';
import { requireApproval } from '../proxy/middleware/require-approval.js';
import { validate } from '../proxy/middleware/validate.js';
import { wrapStructuredContent } from '../proxy/middleware/wrap-structured-content.js';
import { ToolProxy } from '../proxy/proxy.js';
import { Forwarder } from '../proxy/resources/forwarder.js';
import { ResourceRouter } from '../proxy/resources/router.js';
import { compact } from '../proxy/results/compact.js';
import { delta } from '../proxy/results/delta.js';
import { limitSize } from '../proxy/results/limit-size.js';
import { ResultStore } from '../proxy/results/result-store.js';
import { Searcher } from '../search/searcher.js';
import { UsageTracker } from '../search/usage-tracker.js';
import type { Store } from '../store/store.js';
import { once } from '../util/async.js';
import { WINDOWS } from '../util/platform.js';
import type { OnProgress } from '../util/progress.js';
import { Heartbeat } from './heartbeat.js';
import { SharedServices } from './shared-services.js';
import { migratePathSpellings } from './windows-path-migration.js';

export interface AppOptions {
  config: LiveConfig;
  log: Logger;
  onProgress: OnProgress;
}

/** All the services for one config, connected to each other. */
export interface App extends AppOptions {
  embedder(): Embedder;
  store: Store;
  pool: BackendPool;
  catalog: Catalog;
  vectorizer: Vectorizer;
  indexer: Indexer;
  resolver: ToolResolver;
  usageHistory: UsageTracker;
  searcher: Searcher;
  proxy: ToolProxy;
  router: ResourceRouter;
  forwarder: Forwarder;
  credentials: Credentials;
  callLog: CallLog;
  resultStore: ResultStore;
  rateLimiter: KeyRateLimiter;
  heartbeat: Heartbeat;
  /** Writes buffered usage history and log entries to the store. */
  flush(): void;
  /** Also stops every backend, unless the app shares its services with other apps. */
  close(): Promise<void>;
}

/** Builds the object graph for one config. It opens the databases, and starts neither a backend nor the model. */
export function createApp(options: AppOptions, shared?: SharedServices): App {
  const { config, log, onProgress } = options;
  const { database } = config.current;
  const services =
    shared ?? new SharedServices({ paths: config.paths, log, onProgress, database }, { hasManyClients: false });
  const { store, pool, credentials, embedders, serverLog } = services;
  if (WINDOWS) migratePathSpellings(config.current, services);
  const embedder = (): Embedder => embedders.of(config);
  pool.attach(config, async () => builtinBackend(app));

  const catalog = new Catalog(config, store, services.backendListings);
  const vectorizer = new Vectorizer(catalog, store, embedder, onProgress, services.embeddingQueue);
  const indexer = new Indexer({ config, store, pool, catalog, vectorizer, log, onProgress });
  const resolver = new ToolResolver(config, catalog, indexer);
  const usageHistory = new UsageTracker(config, store, log, services.searches);
  const searcher = new Searcher({ config, log, store, catalog, resolver, indexer, vectorizer, usageHistory, embedder });
  const router = new ResourceRouter(catalog);
  const forwarder = new Forwarder(pool);
  const callLog = new CallLog(config, store.events, log);
  const resultStore = new ResultStore(store.results);
  const rateLimiter = new KeyRateLimiter(config, store.rates);
  const shorten = [limitSize(config, resultStore, log), compact(config), delta(config, resultStore)];
  const proxy = new ToolProxy(resolver, pool, {
    beforeStart: [
      recordCall({ usageHistory, callLog, serverLog, log }),
      deny,
      rateLimiter.limitCallsFromCode,
      appendNotes,
      ...shorten,
      noteNextPage,
      router.noteLinks,
      ...(store.pins.isShared ? [followSharedPins(indexer)] : []),
    ],
    afterStart: [
      holdChangedTools(catalog.pins, resolver, indexer),
      enforceReadOnly,
      validate,
      requireApproval(config),
      denyIfWithdrawn(config),
      noteRestart(),
      wrapStructuredContent,
      cache(services.caches),
    ],
  });

  const flush = (): void => {
    usageHistory.flush();
    callLog.flush();
    serverLog.flush();
  };
  const heartbeat = new Heartbeat(config, store.proxies, store.standby, pool, log);
  const close = once(async () => {
    flush();
    heartbeat.close();
    embedders.release(config);
    const closing = indexer.close();
    if (!shared) return services.close(closing, flush);
    pool.detach(config);
    await closing;
  });
  const app: App = {
    ...options,
    embedder,
    store,
    pool,
    catalog,
    vectorizer,
    indexer,
    resolver,
    usageHistory,
    searcher,
    proxy,
    router,
    forwarder,
    credentials,
    callLog,
    resultStore,
    rateLimiter,
    heartbeat,
    flush,
    close,
  };
  return app;
}
