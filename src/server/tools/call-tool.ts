import type { LiveConfig } from '../../config/live.js';
import { McpfindError } from '../../errors/error.js';
import type { ClientQuirks } from '../../protocol/client-quirks.js';
import { stringifyJson } from '../../protocol/json.js';
import type { ToolResult } from '../../protocol/mcp.js';
import type { CallRequest } from '../../proxy/proxy.js';
import { asObject, type JsonObject } from '../../util/objects.js';
import { truncate } from '../../util/text.js';
import type { RequestContext } from '../mode.js';
import { type MetaTool, textArgument, toolArgument } from './meta-tool.js';

const ARGUMENTS_SCHEMAS = {
  object: { type: 'object', description: "The tool's arguments", additionalProperties: true },
  string: { type: 'string', description: "The tool's arguments, as a JSON object in a string" },
};

/** Gemini CLI adds `wait_for_previous` to every tool's schema. */
const KNOWN_KEYS = ['server', 'tool', 'arguments', 'agent_id', 'wait_for_previous'];
const ARGUMENTS_SYNONYMS = /^(tool_?)?(args|arguments|params|parameters|input)$/i;

/** Rejects tool arguments that were put next to `arguments`. Otherwise the tool would run without them. */
function rejectMisplacedArguments(args: JsonObject): void {
  const isMisplaced = (key: string): boolean => !KNOWN_KEYS.includes(key) && (key !== 'name' || Boolean(args.tool));
  if (!Object.keys(args).some(isMisplaced)) return;
  const misplaced = Object.entries(args).filter(([key]) => isMisplaced(key));
  const [key = '', value] = misplaced[0] ?? [];
  // The key is not simply accepted, because the tool may have an argument of that name.
  const mayBeSynonym = misplaced.length === 1 && ARGUMENTS_SYNONYMS.test(key) && !args.arguments && value;
  const advice = mayBeSynonym ? `If "${key}" holds all of them, rename it to "arguments". Otherwise send` : 'Send';
  const corrected = {
    server: args.server,
    tool: toolArgument(args),
    arguments: { ...asObject(args.arguments), ...Object.fromEntries(misplaced) },
  };
  throw new McpfindError(
    'invalid_arguments',
    `The tool was not called: its arguments belong inside "arguments". ${advice} ${truncate(stringifyJson(corrected), 2000)}`,
  );
}

export const inputSchema = ({ current, request }: LiveConfig, { argumentsAs }: ClientQuirks): JsonObject => ({
  type: 'object',
  properties: {
    server: { type: 'string' },
    tool: { type: 'string' },
    // The flag comes first because it was set for this client, while the config applies to all clients.
    arguments: ARGUMENTS_SCHEMAS[request.proxy?.arguments_as ?? argumentsAs ?? current.proxy.arguments_as],
    agent_id: { type: 'string', description: 'As in search_tools' },
  },
  required: ['server', 'tool'],
});

export async function callThroughProxy(
  args: JsonObject,
  { app, session, caller }: RequestContext,
  options?: Pick<CallRequest, 'readOnly' | 'isApproved'>,
): Promise<ToolResult> {
  rejectMisplacedArguments(args);
  const { proxy } = await app();
  return await proxy.call({
    server: textArgument(args, 'server'),
    tool: toolArgument(args),
    args: args.arguments,
    agent: session.agent(textArgument(args, 'agent_id')),
    caller,
    forModel: true,
    ...options,
  });
}

export const callTool: MetaTool = {
  name: 'call_tool',
  define: (config, quirks) => ({
    description: "Run a tool found with search_tools, by its server and name. Returns the tool's own result.",
    inputSchema: inputSchema(config, quirks),
  }),
  run: (args, context) => callThroughProxy(args, context),
};

export const callReadTool: MetaTool = {
  name: 'call_read_tool',
  isEnabled: ({ current }) => current.proxy.read_only_tool,
  define: (config, quirks) => ({
    description: 'As call_tool, but only for hits with access "read-only". Prefer it for those: it needs no approval.',
    inputSchema: inputSchema(config, quirks),
    annotations: { readOnlyHint: true },
  }),
  run: (args, context) => callThroughProxy(args, context, { readOnly: true }),
};
