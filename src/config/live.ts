import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { hasCode, McpfindError, messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { stampOf } from '../util/files.js';
import { secretsOf } from './database.js';
import { type Config, type ConfigRequest, loadConfig } from './load.js';
import type { Paths } from './paths.js';
import { BUILTIN_NAME } from './schema.js';
import { secretsInUrl } from './secrets.js';
import { builtinServer, isPerUser, type ServerConfig } from './server.js';

/** Polling detects what file watchers miss: saves by rename, links, network drives, and files that don't exist yet. */
const POLL_MS = 250;

function deniedBuiltins({ proxy, profile, key, servers }: Config): string[] {
  // Only an admin key may restart a backend, because the clients of other keys would lose their state in it.
  const disabled = [
    !proxy.code_mode && 'run_code',
    key && !key.admin && 'reload_server',
    !(key && servers.some(isPerUser)) && 'log_out',
    // The holder of a key confirms a login with its token instead.
    !(key && 'claim' in key && servers.some(isPerUser)) && 'confirm_login',
  ];
  return [
    ...disabled.flatMap((tool) => (tool ? `${BUILTIN_NAME}/${tool}` : [])),
    ...(profile?.deny ?? []),
    ...(key?.deny ?? []),
  ];
}

/** Holds the active config. After `watch()`, it reloads when the files change. A broken edit keeps the old config. */
export class LiveConfig extends EventEmitter<{ change: [] }> {
  readonly id = randomUUID();
  readonly paths: Paths;
  current: Config;
  /** The built-in server, first so that nothing shadows it, and the configured ones. A reload replaces the array. */
  servers: ServerConfig[] = [];
  /** Why the latest edit of the config was rejected, if it was. */
  reloadError?: string;
  private loadedStamp: string;
  private timer?: NodeJS.Timeout;

  constructor(
    readonly request: ConfigRequest,
    private readonly log: Logger,
  ) {
    super();
    this.setMaxListeners(0);
    this.paths = request.paths;
    this.current = this.activate(this.loadFirst());
    this.loadedStamp = this.stamp();
  }

  /** Problems with the config that an agent should report to its user. */
  get notices(): string[] {
    const notice = this.reloadError ?? this.current.untrusted?.notice;
    return notice && !this.request.key ? [notice] : [];
  }

  /** Whether a file has changed since the config was last read. */
  get isOutdated(): boolean {
    return this.stamp() !== this.loadedStamp;
  }

  watch(): void {
    let previous = this.loadedStamp;
    this.timer ??= setInterval(() => {
      const now = this.stamp();
      // Wait for two equal polls in a row, because some editors empty a file before they write it.
      if (now === previous && now !== this.loadedStamp) this.refresh();
      previous = now;
    }, POLL_MS).unref();
  }

  /** Reads the files again at once, if they have changed. */
  refresh(): void {
    if (this.isOutdated) this.reload();
  }

  reload(): void {
    this.loadedStamp = this.stamp();
    try {
      const next = loadConfig(this.request);
      if (next.untrusted && this.current.files.includes(next.untrusted.path)) {
        throw new McpfindError('config', next.untrusted.notice);
      }
      if (next.database?.url !== this.current.database?.url)
        throw new McpfindError('config', 'database_url has changed. Restart mcpfind to use it.');
      this.current = this.activate(next);
      this.reloadError = undefined;
    } catch (error) {
      this.reloadError = `The config was edited, but the previous one stays in force. ${messageOf(error)}`;
      this.log.warn(this.reloadError);
      return;
    }
    this.log.info('Reloaded the config.');
    this.emit('change');
  }

  close(): void {
    clearInterval(this.timer);
  }

  private loadFirst(): Config {
    const { request } = this;
    try {
      return loadConfig(request);
    } catch (error) {
      if (!request.mayBeMissing || request.profile || !hasCode(error, 'config')) throw error;
      const blank = loadConfig({ ...request, isBlank: true });
      this.reloadError = `No server is in use until the config is fixed. ${error.message}`;
      this.log.warn(this.reloadError);
      return blank;
    }
  }

  private stamp(): string {
    return this.current.watched.map(stampOf).join();
  }

  private activate(config: Config): Config {
    const { embedding, rerank, database, servers, keys } = config;
    const apiKey = embedding.provider === 'openai' && embedding.apiKey;
    this.log.addSecrets([
      ...servers.flatMap((server) => server.secrets),
      ...keys.map((key) => key.token),
      apiKey || '',
      ...(database ? secretsOf(database) : []),
      ...(rerank ? [rerank.apiKey ?? '', ...secretsInUrl(rerank.url)] : []),
    ]);
    this.servers = [builtinServer(config.proxy, deniedBuiltins(config), this.id), ...servers];
    // Don't log the warnings for each key. The gateway's own config has the same ones.
    for (const warning of this.request.key ? [] : config.warnings) this.log.warn(warning);
    return config;
  }
}
