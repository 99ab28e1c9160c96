import type { BackendPool } from '../backends/pool/pool.js';
import type { ToolResolver } from '../catalog/tool-resolver.js';
import { McpfindError, messageOf } from '../errors/error.js';
import { parseJson } from '../protocol/json.js';
import { isAppOnly, showsApps, type ToolResult } from '../protocol/mcp.js';
import { isObject, type JsonObject, nestsDeeperThan } from '../util/objects.js';
import { type Call, composeMiddleware, type Middleware, type StartedCall } from './call.js';

const MAX_DEPTH = 500;

function parseArguments(text: string): unknown {
  try {
    return text.trim() ? parseJson(text) : {};
  } catch (error) {
    const problem = `The arguments are a string, but not valid JSON (${messageOf(error)}).`;
    throw new McpfindError('invalid_arguments', `${problem} Pass an object, such as {"name": "value"}.`);
  }
}

/** Accepts arguments as models send them: an object, an object as JSON text, or nothing. Values are not changed. */
function readArguments(given: unknown): JsonObject {
  const args = (typeof given === 'string' ? parseArguments(given) : given) ?? {};
  if (!isObject(args)) {
    throw new McpfindError('invalid_arguments', 'The arguments must be an object, such as {"name": "value"}.');
  }
  if (nestsDeeperThan(args, MAX_DEPTH)) {
    throw new McpfindError('invalid_arguments', `The arguments nest more than ${MAX_DEPTH} levels deep. Flatten them.`);
  }
  return args;
}

/** A tool call as a client, the CLI, the dashboard or sandboxed code makes it, before any check. */
export interface CallRequest
  extends Pick<Call, 'params' | 'agent' | 'caller' | 'forModel' | 'readOnly' | 'isApproved' | 'isDirect' | 'fromCode'> {
  server: string | undefined;
  tool: string | undefined;
  args: unknown;
}

interface Pipeline {
  /** Runs before the backend is started, so it can refuse a call without a start. The first is the outermost. */
  beforeStart: Middleware[];
  /** Runs when the backend is up and the tool's definition is known, and again if the call then had to queue. */
  afterStart: Middleware<StartedCall>[];
}

function sendToBackend(call: StartedCall): Promise<ToolResult> {
  const { backend, tool, args, params, caller, definition, agent } = call;
  call.admit();
  call.fromCode?.onSend();
  const request = { method: 'tools/call', params: { name: tool, arguments: args, ...params } };
  return backend.request(request, caller, definition, agent);
}

/** Runs every tool call through the middleware and sends it to its backend. No caller goes around this class. */
export class ToolProxy {
  private readonly runBeforeStart: (call: Call) => Promise<ToolResult>;
  private readonly runAfterStart: (call: StartedCall) => Promise<ToolResult>;

  constructor(
    private readonly resolver: ToolResolver,
    private readonly pool: BackendPool,
    pipeline: Pipeline,
  ) {
    this.runBeforeStart = composeMiddleware(pipeline.beforeStart, (call) => this.startBackendAndCall(call));
    this.runAfterStart = composeMiddleware(pipeline.afterStart, sendToBackend);
  }

  /** Resolves with the backend's result, even if that has `isError`. Rejects if the call produced no result. */
  async call(request: CallRequest): Promise<ToolResult> {
    const { server, tool = '', args } = request;
    // With a name missing, the resolver always throws. Its error suggests the names that were probably meant.
    if (!server || !tool) await this.resolver.tool(server, tool);
    const state = { notes: [], cached: false, savedChars: 0 };
    return this.runBeforeStart({
      state,
      ...request,
      server: this.resolver.server(server, tool),
      tool,
      args: readArguments(args),
    });
  }

  private startBackendAndCall(call: Call): Promise<ToolResult> {
    const { server, tool, caller } = call;
    return this.pool.use(server, caller, async ({ backend, lists, admit }, connection) => {
      const definition = await connection.findTool(tool, caller.signal);
      const isFromModel = call.forModel || call.fromCode || (call.isDirect && !showsApps(caller.peer.capabilities));
      const isHidden = definition && isAppOnly(definition) && isFromModel;
      if (!definition || isHidden) throw await this.resolver.missingToolError(server, tool);
      return this.runAfterStart({
        backend,
        lists,
        admit,
        definition,
        ...call,
        server: this.resolver.withCurrentRules(server),
      });
    });
  }
}
