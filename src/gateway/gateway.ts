import { setImmediate as nextTurn } from 'node:timers/promises';
import type { App } from '../app/app.js';
import type { AppRegistry } from '../app/app-registry.js';
import type { GatewayKey } from '../config/keys.js';
import type { ConfigRequest } from '../config/load.js';
import { dashboardApi, dashboardFile } from '../dashboard/routes.js';
import { McpfindError } from '../errors/error.js';
import { authenticate, checkHostAndOrigin, isLoopback } from '../http/guard.js';
import {
  type Address,
  HttpError,
  type HttpResponse,
  type Incoming,
  json,
  type Listener,
  listen,
} from '../http/listener.js';
import type { Event } from '../store/events.js';
import { until } from '../util/async.js';
import { getOrCreate } from '../util/objects.js';
import { Metrics } from './metrics.js';
import { Tenant } from './tenant.js';

const DRAIN_MS = 30_000;

const PREFLIGHT_HEADERS = { 'access-control-allow-methods': 'GET, POST, DELETE', 'access-control-max-age': '600' };

function decodeSegment(encoded: string | undefined): string | undefined {
  try {
    return encoded && decodeURIComponent(encoded);
  } catch {
    throw new HttpError(400, 'The path is not validly encoded.');
  }
}

/** The HTTP server of `mcpfind serve --http`. It authenticates each request and routes it to the key's `Tenant`. */
export class Gateway {
  /** The app for the whole config, without the restrictions of any key. */
  private readonly root: App;
  /** The tenants by key name, each with the token it was created for. Without keys, the only name is ''. */
  private readonly tenants = new Map<string, { tenant: Tenant; token: string; close(): void }>();
  private readonly metrics = new Metrics();
  private listener?: Listener;
  /** Never goes back to false, so that removing the last key doesn't open the gateway to everyone. */
  private needsKey = false;
  private isDraining = false;

  constructor(
    private readonly registry: AppRegistry,
    private readonly request: ConfigRequest,
    private readonly address: Address,
    private readonly agent?: string,
  ) {
    this.root = registry.lease(request).app;
    this.root.config.on('change', () => this.applyKeyChanges());
    this.applyKeyChanges();
  }

  /** Starts listening, and returns the origin. */
  async open(): Promise<string> {
    const { host } = this.address;
    // An untrusted config file is ignored. It may define the keys, and the gateway would then run without them.
    const { untrusted } = this.root.config.current;
    if (untrusted)
      throw new McpfindError(
        'config',
        `The gateway can't start, because a part of its config is not trusted. ${untrusted.notice}`,
      );
    if (!isLoopback(host) && !this.root.config.current.keys.some(({ token }) => token)) {
      const problem = `On ${host}, anyone who can reach this machine could use your servers, so mcpfind needs a key.`;
      throw new McpfindError('config', `${problem} Run "mcpfind key add NAME", or listen on 127.0.0.1.`);
    }
    this.listener = await listen(this.address, this.root.log, (incoming) => this.handle(incoming));
    return this.listener.origin;
  }

  /** Rejects new requests and waits for running ones. It keeps listening, since a running call may need an answer. */
  async drain(): Promise<void> {
    this.isDraining = true;
    const tenants = (): Tenant[] => [...this.tenants.values()].map(({ tenant }) => tenant);
    for (const tenant of tenants()) tenant.isDraining = true;
    await until(
      () => !this.registry.services.pool.isBusy && tenants().every(({ inFlight }) => inFlight === 0),
      DRAIN_MS,
    );
    for (const { close } of this.tenants.values()) close();
    // Let each stream write its last message, which tells the client that the stream was ended on purpose.
    await nextTurn();
    this.listener?.close();
  }

  private async handle(incoming: Incoming): Promise<HttpResponse | undefined> {
    const { method, url, headers, out, ended } = incoming;
    const { proxy, keys } = this.root.config.current;
    let key: GatewayKey | undefined;
    void ended.then(() => out.headersSent && this.metrics.countResponse(key?.name ?? '', out.statusCode));
    const corsOrigin = checkHostAndOrigin(incoming, this.address.host, proxy);
    if (corsOrigin) {
      out.setHeader('access-control-allow-origin', corsOrigin);
      out.setHeader('access-control-expose-headers', 'mcp-session-id, retry-after');
    }
    if (method === 'OPTIONS' && corsOrigin) {
      const asked = headers['access-control-request-headers'] ?? '';
      return { status: 204, headers: { ...PREFLIGHT_HEADERS, 'access-control-allow-headers': asked } };
    }
    if (url.pathname === '/healthz')
      return this.isDraining ? json({ status: 'draining' }, 503) : json({ status: 'ok' });
    const file = dashboardFile(incoming);
    if (file) return file;
    key = this.needsKey ? authenticate(incoming, keys) : undefined;
    return this.routeAuthenticated(key, incoming);
  }

  private async routeAuthenticated(key: GatewayKey | undefined, incoming: Incoming): Promise<HttpResponse | undefined> {
    const { pathname } = incoming.url;
    const mcp = /^\/mcp(?:\/([^/]+))?\/?$/.exec(pathname);
    if (mcp) {
      const tenant = this.tenantOf(key);
      // The config was reloaded, but not for this key, which would keep its old permissions.
      if (tenant.lease.app.config.reloadError && !this.root.config.reloadError)
        throw new HttpError(503, "This key's part of the config can't be read. The gateway's log has the reason.");
      return tenant.handle(incoming, decodeSegment(mcp[1]));
    }
    if (pathname === '/metrics') {
      const sessions = [...this.tenants].map(([name, { tenant }]): [string, number] => [name, tenant.sessions.size]);
      return this.metrics.response(
        { sessions, backends: this.registry.services.pool.running() },
        key?.admin ? undefined : key?.name,
      );
    }
    if (!pathname.startsWith('/dashboard/api/')) throw new HttpError(404, 'There is nothing here. MCP is at /mcp.');
    if (key?.admin)
      return dashboardApi(incoming, { registry: this.registry, request: this.request, adminKey: key.name });
    throw new HttpError(403, 'The dashboard needs an admin key. Create one with "mcpfind key add NAME --admin".');
  }

  private tenantOf({ name, token }: Pick<GatewayKey, 'name' | 'token'> = { name: '', token: '' }): Tenant {
    return getOrCreate(this.tenants, name, () => {
      const key = name || undefined;
      const tenant = new Tenant(this.registry.lease({ ...this.request, key }), { agent: this.agent, key });
      tenant.isDraining = this.isDraining;
      const { callLog } = tenant.lease.app;
      const count = (event: Event): void => this.metrics.observe(name, event);
      callLog.on('event', count);
      const close = (): void => {
        this.tenants.delete(name);
        callLog.off('event', count);
        tenant.close();
      };
      return { tenant, token, close };
    }).tenant;
  }

  /** Closes the tenants whose token has become invalid, including their open streams, and reloads the others. */
  private applyKeyChanges(): void {
    const { keys } = this.root.config.current;
    this.needsKey ||= keys.length > 0;
    for (const [name, { tenant, token, close }] of this.tenants) {
      if (this.needsKey && !keys.some((key) => key.name === name && key.token === token)) close();
      else tenant.lease.app.config.refresh();
    }
  }
}
