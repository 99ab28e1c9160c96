import pLimit from 'p-limit';
import type { BackendInfo } from '../backends/backend.js';
import { ServerLog } from '../backends/log/server-log.js';
import { BackendPool } from '../backends/pool/pool.js';
import type { BackendListings } from '../catalog/catalog.js';
import type { DatabaseConfig } from '../config/database.js';
import type { EmbeddingConfig } from '../config/embedding.js';
import type { LiveConfig } from '../config/live.js';
import type { Paths } from '../config/paths.js';
import { CentredEmbedder } from '../embedding/centred.js';
import type { Embedder } from '../embedding/embedder.js';
import { LocalEmbedder } from '../embedding/local.js';
import { findModel } from '../embedding/models.js';
import { OpenAiEmbedder } from '../embedding/openai.js';
import type { Logger } from '../log/logger.js';
import { Credentials } from '../oauth/credentials.js';
import type { Caches } from '../proxy/middleware/cache.js';
import { RecentSearches } from '../search/recent-searches.js';
import { Store } from '../store/store.js';
import { digest } from '../util/objects.js';
import type { OnProgress } from '../util/progress.js';

interface EmbedderEntry {
  settings: EmbeddingConfig;
  id: string;
  embedder: Embedder;
}

/** Gives each config its embedder, also after a reload. Configs with the same embedding settings share one. */
class Embedders {
  private readonly entries = new Map<LiveConfig, EmbedderEntry>();

  constructor(
    private readonly log: Logger,
    private readonly onProgress: OnProgress,
  ) {}

  of(config: LiveConfig): Embedder {
    const settings = config.current.embedding;
    const known = this.entries.get(config);
    if (known?.settings === settings) return known.embedder;
    const id = digest(settings);
    const embedder =
      [...this.entries.values()].find((entry) => entry.id === id)?.embedder ?? this.create(settings, config);
    this.entries.set(config, { settings, id, embedder });
    this.closeOrSetIdleTimeout(embedder);
    if (known) this.closeOrSetIdleTimeout(known.embedder);
    return embedder;
  }

  release(config: LiveConfig): void {
    const known = this.entries.get(config);
    this.entries.delete(config);
    if (known) this.closeOrSetIdleTimeout(known.embedder);
  }

  /** Closes an embedder that no config uses. Otherwise, the longest `model_idle_timeout` of its configs applies. */
  private closeOrSetIdleTimeout(embedder: Embedder): void {
    const timeouts = [...this.entries]
      .filter(([, entry]) => entry.embedder === embedder)
      .map(([config]) => config.current.proxy.model_idle_timeout || Infinity);
    if (timeouts.length === 0) embedder.close();
    else embedder.releaseAfter?.(Math.max(...timeouts));
  }

  private create(settings: EmbeddingConfig, { paths }: LiveConfig): Embedder {
    if (settings.provider === 'openai')
      return new CentredEmbedder(new OpenAiEmbedder(settings, (text) => this.log.redact(text)));
    const model = findModel(settings.model, paths, settings.useAdapter);
    const embedder = new LocalEmbedder(model, this.onProgress);
    return model.fitted ? embedder : new CentredEmbedder(embedder);
  }
}

export interface SharedServicesOptions {
  paths: Paths;
  log: Logger;
  onProgress: OnProgress;
  database?: DatabaseConfig;
}

/** The services that all apps of a process share: the store, the logins, the embedders and the backend pool. */
export class SharedServices {
  readonly store: Store;
  readonly credentials: Credentials;
  readonly embedders: Embedders;
  readonly serverLog: ServerLog;
  readonly pool: BackendPool;
  /** With a database: the latest searches on all replicas, also of keys that this one has not served yet. */
  readonly searches?: RecentSearches;
  readonly caches: Caches = new Map();
  readonly backendListings: BackendListings = new Map();
  readonly embeddingQueue = pLimit(1);

  constructor(
    readonly options: SharedServicesOptions,
    { hasManyClients }: { hasManyClients: boolean },
  ) {
    const { paths, log, onProgress, database } = options;
    this.store = new Store(paths, log, database);
    this.credentials = new Credentials(this.store.logins);
    this.searches = database && new RecentSearches(this.store.bus);
    this.embedders = new Embedders(log, onProgress);
    this.serverLog = new ServerLog(this.store.serverLogs, log);
    const { listings } = this.store;
    this.pool = new BackendPool({
      log,
      serverLog: this.serverLog,
      isShared: hasManyClients,
      lastInfo: ({ fingerprint }) => listings.info<BackendInfo>(listings.find(fingerprint)?.id ?? 0),
      // Imported on demand, so that the SDK's client is loaded only when a backend needs it.
      connectors: {
        stdio: async (context) => (await import('../backends/stdio/transport.js')).connectStdio(context, paths.state),
        remote: async (context) =>
          (await import('../backends/remote/transport.js')).connectRemote(context, this.credentials),
        skills: async (context) => (await import('../backends/skills/connect.js')).connectSkills(context),
        openapi: async (context) =>
          (await import('../backends/openapi/connect.js')).connectOpenApi(context, this.credentials),
        graphql: async (context) =>
          (await import('../backends/graphql/connect.js')).connectGraphQl(context, this.credentials),
        grpc: async (context) => (await import('../backends/grpc/connect.js')).connectGrpc(context),
      },
    });
  }

  /** Stops every backend, then closes the store once the apps, which still use it, have finished `closing`. */
  async close(closing: Promise<unknown>, flush: () => void): Promise<void> {
    await Promise.all([closing, this.pool.close(), this.store.logins.flush()]);
    flush();
    this.serverLog.flush();
    await this.store.close();
  }
}
