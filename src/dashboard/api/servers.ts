import { describeTarget } from '../../app/add/proposal.js';
import type { App } from '../../app/app.js';
import { processOf, type RunningProxy } from '../../app/heartbeat.js';
import { isExposed, permissionOf } from '../../app/manage/tool-rules.js';
import type { CatalogEntry } from '../../catalog/catalog.js';
import { isConfigured, statusOf } from '../../catalog/status.js';
import { SecretMasker, withStarsForMasks } from '../../config/edit/secret-masker.js';
import { addressOf, loginTargetOf } from '../../config/launch.js';
import type { ServerConfig } from '../../config/server.js';
import { digest, getOrCreate, mapLeaves } from '../../util/objects.js';
import { IDENTITY } from '../../util/package.js';
import { escapeInvisible, stripInvisible } from '../../util/text.js';
import type { Overview, ProxyRow, ServerRow } from '../api-types.js';
import { canEdit, type RouteContext } from '../context.js';

/** Returns a hash that changes whenever the tools that an agent can see change. Calls don't affect it. */
export function revisionOf({ catalog, config }: App): string {
  const listings = catalog
    .entries()
    .map((entry) => [entry.server.name, entry.server.rules, entry.listing?.revision, catalog.changes(entry)]);
  return digest([config.current.proxy, listings]);
}

/** Makes one row for each process. A daemon has a heartbeat for each project, and a gateway one for each key. */
function processesOf(proxies: RunningProxy[]): ProxyRow[] {
  const processes = new Map(proxies.map((proxy) => [processOf(proxy), proxy]));
  return [...processes].map(([id, { pid, host, mode }]) => {
    const parts = proxies.filter((proxy) => processOf(proxy) === id);
    return {
      pid,
      host,
      mode,
      started_at: parts.map((part) => part.started_at).sort()[0] ?? '',
      clients: parts.flatMap(({ clients }) => clients.map(escapeInvisible)),
      backends: [...new Set(parts.flatMap(({ backends }) => backends.map(({ server }) => server)))],
    };
  });
}

/** Proxies in one process may share a backend and report the same calls, so each process counts once. */
function callsInFlight(proxies: RunningProxy[], name: string): number {
  const byProcess = new Map<string | number, number>();
  for (const proxy of proxies) {
    const calls = proxy.backends.find(({ server }) => server === name)?.calls ?? 0;
    byProcess.set(processOf(proxy), Math.max(calls, byProcess.get(processOf(proxy)) ?? 0));
  }
  return [...byProcess.values()].reduce((sum, calls) => sum + calls, 0);
}

const targets = new WeakMap<ServerConfig, string>();

/** Shows the entry as it is written, since the values of its variables may be secret. */
function targetOf({ log }: App, { launch, written }: ServerConfig): string {
  if (!written) return launch.kind === 'skills' ? launch.folders.join(', ') : '';
  const { command, args } = written;
  const masked = new SecretMasker().settings(command ? { command, args } : { url: addressOf(written) });
  const hide = (leaf: unknown): unknown => (typeof leaf === 'string' ? log.redact(withStarsForMasks(leaf)) : leaf);
  return describeTarget(mapLeaves(masked, hide) as typeof masked);
}

async function loginOf({ credentials }: App, { server, failure }: CatalogEntry): Promise<ServerRow['login']> {
  const { launch } = server;
  const target = loginTargetOf(launch);
  if (!target || Object.keys(target.headers).some((name) => /^authorization$/i.test(name))) return undefined;
  if (server.disabled && !URL.canParse(target.url)) return undefined;
  if (failure?.message.includes('mcpfind login')) return 'needed';
  if ((await credentials.read(server).catch(() => undefined))?.tokens) return 'in';
  // Most APIs have no OAuth, so only those that are set up for it offer a login.
  return launch.kind === 'remote' || target.oauth ? 'out' : undefined;
}

/** Builds the dashboard's overview: the state of each server, and the running proxies. */
export async function overviewOf(context: RouteContext): Promise<Overview> {
  const { app } = context;
  const { catalog, config, heartbeat, pool } = app;
  const running = await heartbeat.running();
  const proxies = processesOf(running);
  const entries = catalog.entries().filter(isConfigured);
  const logins = await Promise.all(entries.map((entry) => loginOf(app, entry)));
  const servers = entries.map((entry, at): ServerRow => {
    const { server } = entry;
    const isRunning = pool.isRunning(server) || proxies.some(({ backends }) => backends.includes(server.name));
    const { name, state, tools, changes = [], description, listed_at, error } = statusOf(entry, catalog, isRunning);
    return {
      name,
      kind: server.launch.kind,
      state,
      tools,
      changes: changes.length,
      in_flight: callsInFlight(running, name),
      description,
      listed_at,
      error: error && stripInvisible(error),
      enabled: server.enabled,
      target: getOrCreate(targets, server, () => targetOf(app, server)),
      login: logins[at],
      permission: permissionOf(server.rules),
      exposed: isExposed(server.rules),
    };
  });
  const { notices, current } = config;
  return {
    version: IDENTITY.version,
    profile: current.profile?.name,
    profiles: current.profiles.map(({ name }) => name),
    is_gateway: context.adminKey !== undefined,
    can_edit: canEdit(context),
    notices,
    revision: revisionOf(app),
    servers,
    proxies,
  };
}
