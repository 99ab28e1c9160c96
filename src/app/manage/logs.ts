import type { LogFilter, StoredLogEntry } from '../../store/server-logs.js';
import type { App } from '../app.js';

/** A server often explains a failure just before the call, or just after its answer. */
const MARGIN_MS = 1000;
const MAX_CONTEXT_LINES = 100;

/** Selects the log of one server, or of all. A server that is disabled or was removed still has its log. */
export function logFilterFor({ config, resolver, store }: App, server?: string): LogFilter {
  const filter = { scopes: config.current.scopes, server };
  const isKnown = server === undefined || config.servers.some(({ name }) => name === server);
  // For an unknown name, the resolver throws an error that suggests the right one.
  if (!isKnown && store.serverLogs.latest(filter, 1).length === 0) resolver.server(server);
  return filter;
}

interface Failure {
  reason?: string;
  /** If the reason is not in this host's log: the host of the replica that ran the call. */
  replica?: string;
  lines: StoredLogEntry[];
}

/** Returns why a call in the call log failed, and what else its server logged at that time. */
export async function explainFailure({ config, store }: App, id: number): Promise<Failure> {
  const call = await store.events.byId(id, config.current.scopes);
  if (!call?.server) return { lines: [] };
  const { at, ms = 0, scope, server, tool } = call;
  const filter = { scopes: [scope], server };
  const failure = store.serverLogs.latest({ ...filter, from: at, to: at }).find((entry) => entry.tool === tool);
  if (!failure && call.replica) return { replica: call.replica, lines: [] };
  const around = store.serverLogs.latest({ ...filter, from: at - ms - MARGIN_MS, to: at + MARGIN_MS });
  // Other proxies run their own copies of the server.
  const lines = around.filter(({ kind, pid }) => kind !== 'error' && pid === failure?.pid);
  return { reason: failure?.text, lines: lines.slice(-MAX_CONTEXT_LINES) };
}
