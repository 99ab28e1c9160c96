import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { App } from '../app/app.js';
import type { AppRegistry } from '../app/app-registry.js';
import type { ConfigRequest } from '../config/load.js';
import { dashboardApi, dashboardFile } from '../dashboard/routes.js';
import { McpfindError } from '../errors/error.js';
import { checkHost, checkHostAndOrigin, isLoopback, publicOrigin } from '../http/guard.js';
import {
  type Address,
  HttpError,
  type HttpResponse,
  type Incoming,
  json,
  type Listener,
  listen,
} from '../http/listener.js';
import { isMetadataPath, resourceMetadata } from '../http/sign-in/resource.js';
import { until } from '../util/async.js';
import { type Access, Authenticator } from './authenticator.js';
import { Metrics } from './metrics.js';
import { sharedMemories } from './replicas/shared-memory.js';
import type { Tenant } from './tenant.js';
import { Tenants } from './tenants.js';
import { UserLogins } from './user-logins.js';

const DRAIN_MS = 30_000;
/** Time for the requests of the last connections to arrive. */
const LAST_REQUESTS_MS = 500;

const PREFLIGHT_HEADERS = { 'access-control-allow-methods': 'GET, POST, DELETE', 'access-control-max-age': '600' };

function decodeSegment(encoded: string | undefined): string | undefined {
  try {
    return encoded && decodeURIComponent(encoded);
  } catch {
    throw new HttpError(400, 'The path is not validly encoded.');
  }
}

/** The HTTP server of `mcpfind serve --http`. It authenticates each request and routes it to its sender's `Tenant`. */
export class Gateway {
  /** The app for the whole config, without the restrictions of any key. */
  private readonly root: App;
  private readonly authenticator: Authenticator;
  private readonly tenants: Tenants;
  private readonly metrics = new Metrics();
  private readonly logins: UserLogins;
  private listener?: Listener;
  private isDraining = false;

  constructor(
    private readonly registry: AppRegistry,
    private readonly request: ConfigRequest,
    private readonly address: Address,
    agent?: string,
  ) {
    this.root = registry.lease(request).app;
    this.logins = new UserLogins(this.root);
    this.authenticator = new Authenticator(this.root.config, this.root.log);
    this.tenants = new Tenants(registry, request, this.metrics, agent);
    this.root.config.on('change', () => {
      this.authenticator.update();
      this.tenants.applyConfigChange();
    });
    this.authenticator.update();
  }

  /** Starts listening, and returns the origin. */
  async open(): Promise<string> {
    const { host } = this.address;
    // An untrusted config file is ignored. It may define the keys, and the gateway would then run without them.
    const { untrusted, keys, auth } = this.root.config.current;
    if (untrusted)
      throw new McpfindError(
        'config',
        `The gateway can't start, because a part of its config is not trusted. ${untrusted.notice}`,
      );
    if (!isLoopback(host) && !auth && !keys.some(({ token }) => token)) {
      const problem = `On ${host}, anyone who can reach this machine could use your servers, so mcpfind needs a key.`;
      throw new McpfindError('config', `${problem} Run "mcpfind key add NAME", or listen on 127.0.0.1.`);
    }
    if (this.root.store.postgres) sharedMemories(this.root.store.bus);
    await this.root.store.ready;
    this.listener = await listen(this.address, this.root.log, (incoming) => this.handle(incoming));
    return this.listener.origin;
  }

  /** Waits for running requests. A lone gateway refuses new ones, but keeps listening, since a call may need an answer. */
  async drain(): Promise<void> {
    this.isDraining = true;
    const tenants = (): Tenant[] => this.tenants.all;
    if (this.root.store.postgres) await this.leaveToOtherReplicas();
    else for (const tenant of tenants()) tenant.isDraining = true;
    await until(
      () => !this.registry.services.pool.isBusy && tenants().every(({ inFlight }) => inFlight === 0),
      DRAIN_MS,
    );
    this.tenants.close();
    this.authenticator.close();
    // Let each stream write its last message, which tells the client that the stream was ended on purpose.
    await nextTurn();
    this.listener?.close();
  }

  /** A replica refuses nothing. It closes its port, so that the balancer turns to the others, which pass answers on. */
  private async leaveToOtherReplicas(): Promise<void> {
    await this.listener?.stopAccepting();
    await sleep(LAST_REQUESTS_MS);
  }

  private readiness(): HttpResponse {
    if (this.isDraining) return json({ status: 'draining' }, 503);
    return this.root.store.isAvailable ? json({ status: 'ok' }) : json({ status: 'no database' }, 503);
  }

  private async handle(incoming: Incoming): Promise<HttpResponse | undefined> {
    const { method, url, headers, out, ended } = incoming;
    const { proxy, auth } = this.root.config.current;
    let access: Access | undefined;
    void ended.then(() => out.headersSent && this.metrics.countResponse(access?.grant?.name ?? '', out.statusCode));
    if (isMetadataPath(url.pathname)) {
      checkHost(incoming, this.address.host, proxy);
      if (auth) return resourceMetadata(incoming, publicOrigin(incoming, proxy), auth);
    }
    const corsOrigin = checkHostAndOrigin(incoming, this.address.host, proxy);
    if (corsOrigin) {
      out.setHeader('access-control-allow-origin', corsOrigin);
      out.setHeader('access-control-expose-headers', 'mcp-session-id, retry-after, www-authenticate');
    }
    if (method === 'OPTIONS' && corsOrigin) {
      const asked = headers['access-control-request-headers'] ?? '';
      return { status: 204, headers: { ...PREFLIGHT_HEADERS, 'access-control-allow-headers': asked } };
    }
    if (url.pathname === '/healthz')
      return this.isDraining ? json({ status: 'draining' }, 503) : json({ status: 'ok' });
    if (url.pathname === '/readyz') return this.readiness();
    const file = dashboardFile(incoming);
    if (file) return file;
    if (url.pathname.startsWith('/oauth/')) return this.logins.route(incoming);
    access = await this.authenticator.accessOf(incoming);
    this.logins.note(incoming, access);
    return this.routeAuthenticated(access, incoming);
  }

  private async routeAuthenticated(access: Access, incoming: Incoming): Promise<HttpResponse | undefined> {
    const { grant, key, user } = access;
    const { pathname } = incoming.url;
    const mcp = /^\/mcp(?:\/([^/]+))?\/?$/.exec(pathname);
    if (mcp) {
      const tenant = this.tenants.use(access, incoming);
      tenant.isDraining = this.isDraining && !this.root.store.postgres;
      // The config was reloaded, but not for this key, which would keep its old permissions.
      if (tenant.app.config.reloadError && !this.root.config.reloadError)
        throw new HttpError(503, "This key's part of the config can't be read. The gateway's log has the reason.");
      return tenant.handle(incoming, decodeSegment(mcp[1]));
    }
    // Users are counted by rule, so they have no metrics of their own.
    if (user && !grant?.admin && (pathname === '/metrics' || pathname.startsWith('/dashboard/api/')))
      throw new HttpError(403, 'This is only for admins. The rule that matches you needs admin = true.');
    if (pathname === '/metrics') {
      return this.metrics.response(
        {
          sessions: this.tenants.sessionCounts,
          backends: this.registry.services.pool.running(),
          statements: this.root.store.postgres?.statements ?? 0,
        },
        grant?.admin ? undefined : key,
      );
    }
    if (!pathname.startsWith('/dashboard/api/')) throw new HttpError(404, 'There is nothing here. MCP is at /mcp.');
    const { registry, request } = this;
    if (grant?.admin) return dashboardApi(incoming, { registry, request, adminKey: grant.name, admin: { key, user } });
    throw new HttpError(403, 'The dashboard needs an admin key. Create one with "mcpfind key add NAME --admin".');
  }
}
