import { LiveConfig } from '../config/live.js';
import type { ConfigRequest } from '../config/load.js';
import { McpfindError } from '../errors/error.js';
import { ignore } from '../util/async.js';
import { digest } from '../util/objects.js';
import { type App, createApp } from './app.js';
import type { RunMode } from './heartbeat.js';
import { SharedServices, type SharedServicesOptions } from './shared-services.js';

/** How many unused apps are kept, so that a client that reconnects finds its backends and index ready. */
const MAX_IDLE_APPS = 8;

export interface AppLease {
  app: App;
  release(): void;
}

/** Keeps one `App` for each config that a daemon or gateway serves. All apps use the same `SharedServices`. */
export class AppRegistry {
  readonly services: SharedServices;
  /** Least recently released first. */
  private readonly apps = new Map<string, { app: App; users: number }>();

  constructor(
    options: SharedServicesOptions,
    private readonly mode?: RunMode,
  ) {
    this.services = new SharedServices(options, { hasManyClients: true });
  }

  /** Returns the app for a config, and keeps it open until `release()`. Throws if the config can't be read. */
  lease(request: ConfigRequest): AppLease {
    const id = digest(request);
    const entry = this.apps.get(id) ?? { app: this.open(request), users: 0 };
    // The config may have been saved too recently for the file watcher to have noticed.
    if (entry.users === 0) entry.app.config.refresh();
    entry.users++;
    this.apps.set(id, entry);
    return {
      app: entry.app,
      release: () => {
        entry.users--;
        // Setting the entry again moves it to the end of the map's order.
        if (this.apps.delete(id)) this.apps.set(id, entry);
        this.closeIdle();
      },
    };
  }

  async close(): Promise<void> {
    const apps = [...this.apps.values()].map(({ app }) => app);
    this.apps.clear();
    const flush = (): void => {
      for (const app of apps) app.flush();
    };
    await this.services.close(Promise.all(apps.map(closeApp)), flush);
  }

  private open(request: ConfigRequest): App {
    const { log, onProgress, database } = this.services.options;
    const config = new LiveConfig(request, log);
    if (config.current.database?.url !== database?.url)
      throw new McpfindError('config', 'This process has another database_url than the config. Restart mcpfind.');
    const app = createApp({ config, log, onProgress }, this.services);
    app.config.watch();
    app.heartbeat.start(this.mode);
    app.indexer.runInBackground();
    return app;
  }

  private closeIdle(): void {
    const idle = [...this.apps].filter(([, { users }]) => users === 0);
    for (const [id, { app }] of idle.slice(0, -MAX_IDLE_APPS)) {
      this.apps.delete(id);
      closeApp(app).catch(ignore);
    }
  }
}

function closeApp(app: App): Promise<void> {
  app.config.close();
  return app.close();
}
