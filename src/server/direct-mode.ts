import type { App } from '../app/app.js';
import type { BackendInfo, Caller } from '../backends/backend.js';
import type { BackendTask } from '../backends/pool/supervisor.js';
import { confirmLogin } from '../builtin/confirm-login.js';
import { BUILTIN_NAME } from '../config/schema.js';
import { serverFor } from '../config/server.js';
import { hasCode } from '../errors/error.js';
import { errorResult, RpcError, showsApps, type Tool } from '../protocol/mcp.js';
import { ownItems } from '../proxy/resources/own-items.js';
import { listableSchema, sanitizeDescriptions } from '../schema/json-schema.js';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import { explainFailure, type Handler, type ServerMode } from './mode.js';
import { promptAndResourceHandlers } from './prompts-and-resources.js';
import { watchList } from './watch-list.js';

const PASSED_CAPABILITIES = ['prompts', 'resources', 'completions'];

/** The capability that a server must declare for each list method to be served. */
const REQUIRED_CAPABILITY: Record<string, string> = {
  'prompts/list': 'prompts',
  'resources/list': 'resources',
  'resources/templates/list': 'resources',
};

/** What a server with `oauth.per_user` offers is not known before the user has logged in. */
const PERSONAL_INFO: Pick<BackendInfo, 'capabilities' | 'instructions'> = {
  capabilities: { prompts: {}, resources: { subscribe: true }, completions: {} },
};

/** The only tool of mcpfind's in this mode. Without it, a signed-in user could not confirm a login. */
const CONFIRM_TOOL = { ...confirmLogin.definition, name: `${BUILTIN_NAME}__${confirmLogin.definition.name}` };

const listable = (tool: Tool): JsonObject => ({
  ...(sanitizeDescriptions({ ...tool, inputSchema: listableSchema(tool.inputSchema) }) as JsonObject),
  name: tool.name,
});

export interface DirectMode extends ServerMode {
  definition(tool: string): Tool | undefined;
}

/** Serves one backend under its own names, without mcpfind's tools. Calls still pass through the middleware. */
export async function directMode(name: string, app: App): Promise<DirectMode> {
  const { catalog, resolver, pool, proxy } = app;
  // Looked up each time, since the config may be reloaded.
  const server = (): ReturnType<typeof resolver.server> => resolver.server(name);
  const stored = (): Tool[] => catalog.definitions(catalog.entry(server()));
  const isPersonal = catalog.isPersonal(server());
  const { info } = isPersonal ? { info: PERSONAL_INFO } : (await resolver.listed(server())).listing;
  const mayConfirm = ({ peer }: Caller): boolean => isPersonal && peer.user !== undefined;

  const listTools: Handler = async (_params, context) => {
    const { session, caller } = context;
    // Before protocol 2026-07-28, a server's tool list may depend on the client's capabilities.
    const listed: BackendTask<Set<string>> = async ({ lists }, connection) => {
      await app.indexer.waitUntilSaved(serverFor(server(), caller.peer.key));
      return new Set([...(await lists.tools()).keys(), ...(connection.lateTools?.awaited ?? [])]);
    };
    // A user who has not logged in gets the known tools, since clients show a call's error better than a list's.
    const withoutLogin = (error: unknown): undefined => {
      if (!isPersonal || !hasCode(error, 'login_required') || stored().length === 0) throw error;
    };
    const live =
      session.era === 'legacy' || isPersonal ? await pool.use(server(), caller, listed).catch(withoutLogin) : undefined;
    watchList(context, 'tools', () => catalog.entries(), stored);
    const appOnly = showsApps(session.capabilities) ? catalog.appOnlyTools(catalog.entry(server())) : [];
    const tools = [...stored(), ...appOnly].filter(({ name }) => live?.has(name) ?? true);
    if (mayConfirm(caller)) tools.push(CONFIRM_TOOL);
    return { tools: tools.map(listable) };
  };

  // `task` is dropped, because MCP requires a server without the tasks capability to ignore it.
  const callTool: Handler = async ({ name: tool, arguments: args, task, ...params }, context) => {
    const { session, caller } = context;
    const confirms = tool === CONFIRM_TOOL.name && mayConfirm(caller);
    const request = {
      server: confirms ? BUILTIN_NAME : name,
      tool: confirms ? confirmLogin.definition.name : asString(tool),
      args,
      params,
      agent: session.agent(),
      caller,
      isDirect: true,
    };
    return proxy.call(request).catch((error) => {
      const isProtocolError = hasCode(error, 'unknown_tool') || asObject(error).cause instanceof RpcError;
      return isProtocolError ? Promise.reject(error) : errorResult(explainFailure(error, context));
    });
  };

  const itemHandlers = promptAndResourceHandlers({
    list: (kind) => catalog.listItems(catalog.entry(server()), kind),
    own: (kind, _app, caller) => ownItems(app, server(), kind, caller),
    prompt: (original) => ({ server: server(), original }),
    resource: (original) => ({ server: server(), original }),
  });
  const isSupported = (method: string): boolean => {
    const needed = REQUIRED_CAPABILITY[method];
    return !needed || Boolean(info.capabilities[needed]);
  };
  const passed = Object.entries(info.capabilities).filter(([capability]) => PASSED_CAPABILITIES.includes(capability));
  return {
    instructions: () => info.instructions && (sanitizeDescriptions(info.instructions) as string),
    capabilities: { ...Object.fromEntries(passed), tools: { listChanged: true }, logging: {} },
    handlers: {
      'tools/list': listTools,
      'tools/call': callTool,
      ...Object.fromEntries(Object.entries(itemHandlers).filter(([method]) => isSupported(method))),
    },
    definition: (tool) => catalog.definition(catalog.entry(server()), tool),
  };
}
