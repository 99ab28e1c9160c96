import type { App } from '../app/app.js';
import type { AppRegistry } from '../app/app-registry.js';
import type { Peer } from '../backends/backend.js';
import type { ConfigRequest } from '../config/load.js';

/** The process that serves the dashboard: `mcpfind dashboard`, or a gateway. */
export interface DashboardHost {
  registry: AppRegistry;
  request: ConfigRequest;
  /** On a gateway, the name of the admin key that the request came with, or of the admin user's rule. */
  adminKey?: string;
  /** On a gateway, who that admin is. */
  admin?: Pick<Peer, 'key' | 'user'>;
}

/** What the handler of a route works with. */
export interface RouteContext extends DashboardHost {
  /** The app of the profile that the page shows, without the restrictions of any key. */
  app: App;
  /** Fires when the page stops waiting for the answer. */
  signal: AbortSignal;
}

export const canEdit = ({ app, adminKey }: RouteContext): boolean =>
  adminKey === undefined || app.config.current.proxy.dashboard_edits;
