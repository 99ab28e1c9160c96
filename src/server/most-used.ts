import type { App } from '../app/app.js';
import { type ExposedTool, expose, exposedName, exposedTools } from './exposed-tools.js';
import type { Session } from './session.js';

type ToolName = Pick<ExposedTool, 'server' | 'tool'>;

/** A session keeps its first choice, because a change of its tool list would break the client's prompt cache. */
const chosen = new WeakMap<Session, ToolName[]>();

function find({ catalog }: App, { server, tool }: ToolName): ExposedTool[] {
  const entry = catalog.entries().find((entry) => entry.server.name === server);
  const definition = entry && catalog.definition(entry, tool);
  return definition ? [expose(entry.server, definition)] : [];
}

const isExposedByRule = ({ catalog }: App, { server, tool }: ToolName): boolean =>
  exposedTools(catalog).some((other) => other.server === server && other.tool === tool);

function choose(app: App, agent: string): ToolName[] {
  const { servers, proxy } = app.config.current;
  const names: ToolName[] = [];
  for (const used of app.usageHistory.mostUsed(agent)) {
    if (names.length === proxy.expose_most_used) break;
    const isOurs = servers.some(({ name, scope }) => name === used.server && scope === used.scope);
    if (isOurs && !isExposedByRule(app, used) && find(app, used).length > 0) names.push(used);
  }
  // In a fixed order, the list is the same in the next session too, unless another tool has entered it.
  return names.sort((a, b) => (`${a.server}/${a.tool}` < `${b.server}/${b.tool}` ? -1 : 1));
}

/** Chooses the session's most used tools, if that has not happened yet. `app` is absent if the setting is off. */
export function chooseMostUsedOnce(session: Session, app: App | undefined): void {
  if (!chosen.has(session)) chosen.set(session, app ? choose(app, session.agent()) : []);
}

/** A tool that has been denied or removed since the session began is left out. */
export const mostUsedTools = (session: Session, app: App): ExposedTool[] =>
  (chosen.get(session) ?? []).flatMap((name) => (isExposedByRule(app, name) ? [] : find(app, name)));

/** Finds a tool that an earlier session may have listed, since a client keeps its list when mcpfind restarts. */
export async function findListedEarlier(name: string, session: Session, app: App): Promise<ToolName | undefined> {
  const isOn = app.config.current.proxy.expose_most_used > 0;
  if (isOn) await app.usageHistory.load(session.agent());
  const earlier = isOn ? app.usageHistory.mostUsed(session.agent()) : [];
  return [...(chosen.get(session) ?? []), ...earlier].find(({ server, tool }) => exposedName(server, tool) === name);
}
