import type { App } from '../app/app.js';
import type { AppRegistry } from '../app/app-registry.js';
import type { RunMode } from '../app/heartbeat.js';
import { LiveConfig } from '../config/live.js';
import type { ConfigRequest } from '../config/load.js';
import { findPaths } from '../config/paths.js';
import { type Level, Logger } from '../log/logger.js';
import { ignore, once } from '../util/async.js';
import type { Terminal } from './terminal.js';

export interface CommonOptions {
  config?: string;
  profile?: string;
  verbose?: boolean;
  json?: boolean;
}

/** Everything that a command works with. The config and the app are opened when the command first asks for them. */
export class CommandContext {
  readonly paths = findPaths();
  readonly log: Logger;
  /** The changes that a command's flags make to the config. Set this before the first call of `config()`. */
  overrides: Omit<ConfigRequest, 'paths' | 'file'> = {};
  readonly config = once(() => new LiveConfig(this.request(), this.log));
  private readonly interruption = new AbortController();
  /** Fires on SIGINT (Ctrl-C), SIGTERM or SIGHUP. */
  readonly signal: AbortSignal = this.interruption.signal;
  /** Set by a command that reports the config's warnings itself. */
  hidesWarnings = false;
  /** Set by a command that shuts itself down when `signal` fires. mcpfind then waits for the command to return. */
  handlesShutdown = false;
  private appPromise?: Promise<App>;

  constructor(
    readonly options: CommonOptions,
    readonly terminal: Terminal,
  ) {
    const { verbose } = options;
    const show = (level: Level, text: string): unknown =>
      (level === 'warn' && this.hidesWarnings) || terminal.printMessage(level, text);
    this.log = new Logger({ file: this.paths.logFile, verbose, show });
  }

  request(): ConfigRequest {
    const { config: file, profile } = this.options;
    return { ...this.overrides, paths: this.paths, file, profile };
  }

  app(): Promise<App> {
    const config = this.config();
    this.appPromise ??= import('../app/app.js')
      .then(({ createApp }) =>
        createApp({ config, log: this.log, onProgress: (progress) => this.terminal.progress(progress) }),
      )
      .then((app) => app.store.pins.ready.then(() => app))
      .catch((error) => {
        // Let the next request try again. The cause, such as a full disk, may be gone by then.
        this.appPromise = undefined;
        throw error;
      });
    return this.appPromise;
  }

  /** Runs a command that serves many clients. After a signal, `serve` is given the time to end by itself. */
  async withAppRegistry(mode: RunMode | undefined, serve: (registry: AppRegistry) => Promise<void>): Promise<void> {
    // A daemon has no config of its own, and serves only those without a database.
    const request = { ...this.request(), mayBeMissing: mode === undefined };
    const database = mode === 'daemon' ? undefined : new LiveConfig(request, new Logger({})).current.database;
    const { AppRegistry } = await import('../app/app-registry.js');
    const { paths, log, terminal } = this;
    const registry = new AppRegistry(
      { paths, log, database, onProgress: (progress) => terminal.progress(progress) },
      mode,
    );
    this.handlesShutdown = true;
    try {
      await registry.services.store.pins.ready;
      await serve(registry);
    } finally {
      await registry.close();
    }
  }

  /** Prints `data` as JSON if `--json` was given. Otherwise calls `printText`. */
  output(data: unknown, printText: () => void): void {
    if (this.options.json) this.terminal.printJson(data);
    else printText();
  }

  interrupt(): void {
    this.interruption.abort(new Error('Interrupted'));
  }

  async close(): Promise<void> {
    this.terminal.clearProgress();
    await (await this.appPromise?.catch(ignore))?.close();
  }
}
