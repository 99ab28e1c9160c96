import type { App } from '../../app/app.js';
import { explainFailure, logFilterFor } from '../../app/manage/logs.js';
import { isFailed } from '../../report/report.js';
import type { StoredLogEntry } from '../../store/server-logs.js';
import { escapeInvisible } from '../../util/text.js';
import type { Calls } from '../api-types.js';
import type { LogLine } from '../manage-types.js';

const MAX_CALLS = 200;
const MAX_LOG_LINES = 500;

/** The latest calls of every process, newest first. */
export async function callsAfter({ store, config }: App, after: number): Promise<Calls> {
  const upTo = await store.events.lastId();
  const events = await store.events.latestCalls({ after, upTo }, MAX_CALLS, config.current.scopes);
  const calls = events.map((event) => {
    const { id, at, agent, server = '', tool = '', outcome = '', ms = 0, chars } = event;
    return {
      id,
      at,
      agent: escapeInvisible(agent),
      server,
      tool: escapeInvisible(tool),
      outcome,
      failed: isFailed(event),
      ms,
      chars,
    };
  });
  return { cursor: upTo, calls };
}

const toLogLine = ({ scope, tool, ...entry }: StoredLogEntry): LogLine => ({
  ...entry,
  tool: tool && escapeInvisible(tool),
});

export function logsOf(app: App, server: string, after: number): LogLine[] {
  app.flush();
  const entries = app.store.serverLogs.latest({ ...logFilterFor(app, server), after }, MAX_LOG_LINES);
  return entries.map(toLogLine).sort((a, b) => a.id - b.id);
}

export async function failureOf(
  app: App,
  id: number,
): Promise<{ reason?: string; replica?: string; lines: LogLine[] }> {
  app.flush();
  const { lines, ...failure } = await explainFailure(app, id);
  return { ...failure, lines: lines.map(toLogLine) };
}
