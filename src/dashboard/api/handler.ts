// The dashboard's JSON API, which is served under `/dashboard/api/`.

import * as z from 'zod';
import { restartServer } from '../../app/manage/servers.js';
import { changesInOtherProfiles } from '../../app/other-profiles.js';
import { hasCode, isExpectedError } from '../../errors/error.js';
import { checkOwnOrigin } from '../../http/guard.js';
import { HttpError, type Incoming } from '../../http/listener.js';
import { jsonIn } from '../../protocol/json.js';
import { asObject } from '../../util/objects.js';
import type { Api } from '../api-types.js';
import { canEdit, type DashboardHost, type RouteContext } from '../context.js';
import { callsAfter, failureOf, logsOf } from './calls.js';
import { EDIT_ROUTES } from './edit-routes.js';
import { accept, changesOf } from './review.js';
import { type Routes, route } from './route.js';
import { runTool } from './run-tool.js';
import { overviewOf } from './servers.js';
import { detailOf, search, toolsOf } from './tools.js';
import { usageOf } from './usage.js';

const text = z.string().catch('');
const number = z.coerce.number().catch(0);
const flag = z.unknown().transform((value) => value === true || value === 'true');

/** Queries and tool names are sent with POST, to keep them out of a reverse proxy's access log. */
const ROUTES: Routes<keyof Api> = {
  'GET overview': overviewOf,
  'GET usage': route({ period: text }, ({ app }, { period }) => usageOf(app, period)),
  'GET calls': route({ after: number }, ({ app }, { after }) => callsAfter(app, after)),
  'GET agents': ({ app }) => app.store.events.agents(app.config.current.scopes),
  'GET tools': route({ denied: flag.optional() }, ({ app }, { denied }) => toolsOf(app, denied)),
  'GET changes': ({ app }) => changesOf(app),
  'GET elsewhere': ({ app }) => changesInOtherProfiles(app),
  'POST tool': route({ server: text, name: text, denied: flag.optional() }, ({ app }, input) => detailOf(app, input)),
  'POST search': route({ query: text, agent: text, server: text }, ({ app }, input) => search(app, input)),
  'POST reload': route({ server: text }, async ({ app }, { server }) => ({ tools: await restartServer(app, server) })),
  'POST accept': route({ server: text, seal: text }, ({ app }, { server, seal }) => accept(app, server, seal)),
  'POST logs': route({ server: text, after: number }, ({ app }, { server, after }) => logsOf(app, server, after)),
  'POST failure': route({ id: z.number() }, ({ app }, { id }) => failureOf(app, id)),
  'POST call': route({ server: text, name: text, arguments: z.string(), approved: z.boolean().optional() }, runTool),
  ...EDIT_ROUTES,
};

/** The routes that can run a program or a tool get stricter checks than those that only show something. */
function checkAccess(name: string, incoming: Incoming, context: RouteContext): void {
  const isEdit = Object.hasOwn(EDIT_ROUTES, name);
  const allowedOrigins = context.adminKey === undefined ? [] : context.app.config.current.proxy.allowed_origins;
  if (isEdit || name === 'POST call') checkOwnOrigin(incoming, allowedOrigins);
  if (isEdit && !canEdit(context)) {
    const fix = 'To allow that, set dashboard_edits = true under [proxy] in its config.';
    throw new HttpError(409, `This gateway's config can't be read or changed from the dashboard. ${fix}`);
  }
}

export async function handleApiRequest(incoming: Incoming, host: DashboardHost): Promise<unknown> {
  const { method, url, text, out, ended } = incoming;
  const name = `${method} ${url.pathname.replace(/^\/dashboard\/api\//, '')}`;
  if (!Object.hasOwn(ROUTES, name)) throw new HttpError(404, 'There is nothing here. The dashboard is at /dashboard/.');
  const input = method === 'GET' ? Object.fromEntries(url.searchParams) : asObject(jsonIn(await text()));
  const profile = url.searchParams.get('profile') || host.request.profile;
  try {
    const { app, release } = host.registry.lease({ ...host.request, profile });
    try {
      const disconnected = new AbortController();
      void ended.then(() => out.writableEnded || disconnected.abort());
      const context = { ...host, app, signal: disconnected.signal };
      checkAccess(name, incoming, context);
      return await ROUTES[name as keyof Api](context, input);
    } finally {
      release();
    }
  } catch (error) {
    throw isExpectedError(error)
      ? new HttpError(hasCode(error, 'conflict') ? 409 : 400, (error as Error).message)
      : error;
  }
}
