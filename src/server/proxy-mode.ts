import type { App } from '../app/app.js';
import type { LiveConfig } from '../config/live.js';
import { isPerUser } from '../config/server.js';
import type { ClientQuirks } from '../protocol/client-quirks.js';
import { errorResult, RpcCode, RpcError, type Tool, type ToolResult, textLength } from '../protocol/mcp.js';
import { ownItems } from '../proxy/resources/own-items.js';
import { qualify } from '../proxy/resources/router.js';
import { ignore } from '../util/async.js';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import { quoted } from '../util/text.js';
import { type ExposedTool, exposedTools, hasExposedTools, waitForExposedTools } from './exposed-tools.js';
import { explainFailure, type Handler, type RequestContext, type ServerMode } from './mode.js';
import { chooseMostUsedOnce, findListedEarlier, mostUsedTools } from './most-used.js';
import { promptAndResourceHandlers } from './prompts-and-resources.js';
import { callReadTool, callTool } from './tools/call-tool.js';
import { callWithApproval } from './tools/call-with-approval.js';
import { getToolSchema } from './tools/get-tool-schema.js';
import type { MetaTool } from './tools/meta-tool.js';
import { searchTools } from './tools/search-tools.js';
import { watchList } from './watch-list.js';

const META_TOOLS = [searchTools, getToolSchema, callTool, callReadTool, callWithApproval];
/** Logging a tools/list request opens the database, so it is delayed until the handshake is over. */
const LOG_LISTING_AFTER_MS = 300;

const SEARCH_INSTRUCTIONS =
  "The user's other MCP servers are behind this one, and their tools are not in your list. Before you say that you " +
  "can't do something or lack access, call search_tools with the action in plain English; if nothing fits, try other " +
  "words. Then run a hit with call_tool. A hit's params usually suffice; get_tool_schema has the rest.";
export const INSTRUCTIONS = `${SEARCH_INSTRUCTIONS} To chain or filter many calls in one JavaScript, use tool run_code of server mcpfind.`;

/** Asks a client that has its own tool search to load these tools anyway. Otherwise each task needs two searches. */
const ALWAYS_LOAD = { 'anthropic/alwaysLoad': true };

const metaTools = (config: LiveConfig, quirks: ClientQuirks): MetaTool[] =>
  META_TOOLS.filter(({ isEnabled }) => isEnabled?.(config, quirks) ?? true);

export const ownTools = (config: LiveConfig, quirks: ClientQuirks): Tool[] =>
  metaTools(config, quirks).map(({ name, define }) => {
    const { _meta, ...definition } = define(config, quirks);
    return { name, ...definition, _meta: { ...ALWAYS_LOAD, ..._meta } };
  });

/** The answer to tools/list: mcpfind's own tools, then the backend tools that the config exposes. */
export const listedTools = ({ config, catalog }: App, quirks: ClientQuirks = {}): Tool[] => [
  ...ownTools(config, quirks),
  ...exposedTools(catalog).map(({ definition }) => definition),
];

/** Logs one `listing` event for each session. The report counts these events to work out the tokens saved. */
function logListing({ callLog, usageHistory }: App, { session }: RequestContext): void {
  usageHistory.preload(session.agent());
  session.startOnce('logged', () => {
    callLog.add({ kind: 'listing', agent: session.agent(), outcome: session.quirks.defers, chars: 0 });
    return ignore;
  });
}

async function runExposed(
  name: string,
  args: unknown,
  app: App,
  { session, caller }: RequestContext,
): Promise<ToolResult> {
  const find = (): ExposedTool | undefined =>
    exposedTools(app.catalog).find(({ definition }) => definition.name === name);
  // The client may know the name from an earlier run, before this process has listed the backend.
  const found = find() ?? (await findListedEarlier(name, session, app)) ?? (await waitForExposedTools(app).then(find));
  if (!found) {
    const problem = `There is no tool ${quoted(name)} here.`;
    throw new RpcError(RpcCode.invalidParams, `${problem} Find tools with search_tools, and run them with call_tool.`);
  }
  const { server, tool } = found;
  return app.proxy.call({ server, tool, args, agent: session.agent(), caller, forModel: true });
}

const runTool: Handler = async (params, context) => {
  const { config, session } = context;
  const tool = META_TOOLS.find(
    ({ name, isEnabled }) => name === params.name && (isEnabled?.(config, session.quirks) ?? true),
  );
  const args: JsonObject = asObject(params.arguments);
  try {
    const app = await context.app();
    logListing(app, context);
    if (!tool) return await runExposed(asString(params.name), params.arguments, app, context);
    const result = await tool.run(args, context);
    if (tool.loggedAs)
      app.callLog.add({
        kind: tool.loggedAs,
        agent: session.agent(asString(args.agent_id)),
        chars: textLength(result),
      });
    return result;
  } catch (error) {
    if (error instanceof RpcError && !tool) throw error;
    return errorResult(explainFailure(error, context));
  }
};

const listTools: Handler = async (_params, context) => {
  const { config, session } = context;
  const { quirks } = session;
  let app: App | undefined;
  const open = async (): Promise<void> => {
    app = await context.app();
    logListing(app, context);
  };
  if (hasExposedTools(config)) await open().then(() => app && waitForExposedTools(app));
  else setTimeout(() => open().catch(ignore), LOG_LISTING_AFTER_MS).unref();
  if (config.current.proxy.expose_most_used > 0) await app?.usageHistory.load(session.agent());
  chooseMostUsedOnce(session, app);
  const tools = (): Tool[] =>
    app
      ? [...listedTools(app, quirks), ...mostUsedTools(session, app).map(({ definition }) => definition)]
      : ownTools(config, quirks);
  const version = (): unknown => (app && hasExposedTools(config) ? app.catalog.entries() : config.current);
  watchList(context, 'tools', version, tools);
  return { tools: tools() };
};

/** The default mode: the client gets the tools that search and call all backends, and all prompts and resources. */
export const proxyMode: ServerMode = {
  instructions: ({ proxy }) => (proxy.code_mode ? INSTRUCTIONS : SEARCH_INSTRUCTIONS),
  capabilities: {
    tools: { listChanged: true },
    prompts: { listChanged: true },
    resources: { listChanged: true, subscribe: true },
    completions: {},
    logging: {},
  },
  handlers: {
    'tools/list': listTools,
    'tools/call': runTool,
    ...promptAndResourceHandlers({
      list: (kind, { router }) => router.list(kind).map(({ item }) => item),
      own: async (kind, app, caller) => {
        // One server that fails must not empty the whole list.
        const lists = app.config.servers
          .filter(isPerUser)
          .map(async (server) =>
            (await ownItems(app, server, kind, caller).catch(() => [])).map((item) => qualify(server, kind, item)),
          );
        return (await Promise.all(lists)).flat();
      },
      prompt: (name, { router }) => router.prompt(name),
      resource: (uri, { router }, { session }) => router.resource(uri, session),
    }),
  },
};
