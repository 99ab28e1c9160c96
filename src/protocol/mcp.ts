import { asArray, asObject, asString, type JsonObject } from '../util/objects.js';

// MCP types and helpers. The types are looser than the SDK's, because a proxy must pass on fields that it doesn't know.

/** `legacy` opens with `initialize` (2024-11-05 to 2025-11-25); `modern` is stateless (2026-07-28). */
export type ProtocolEra = 'legacy' | 'modern';

export interface Tool extends JsonObject {
  name: string;
  title?: string;
  description?: string;
  inputSchema: JsonObject;
  outputSchema?: JsonObject;
  annotations?: JsonObject;
}

export const descriptionOf = (tool: Tool): string => tool.description || tool.title || '';

export interface ContentBlock extends JsonObject {
  type: string;
  text?: string;
}

export interface ToolResult extends JsonObject {
  content?: ContentBlock[];
  structuredContent?: unknown;
  isError?: boolean;
  _meta?: JsonObject;
}

/** A request or a notification, without its envelope. */
export interface Message {
  method: string;
  params?: JsonObject;
}

export type RequestId = string | number;

export interface RpcRequest extends Message {
  jsonrpc: '2.0';
  id: RequestId;
  error?: undefined;
}

export interface RpcNotification extends Message {
  jsonrpc: '2.0';
  id?: undefined;
  error?: undefined;
}

/** Has either `result` or `error`. An error has no id if the request's id could not be read. */
export interface RpcResponse {
  jsonrpc: '2.0';
  id?: RequestId;
  method?: undefined;
  params?: undefined;
  result?: JsonObject;
  error?: { code: number; message: string; data?: unknown };
}

export type RpcMessage = RpcRequest | RpcNotification | RpcResponse;

export const isRequest = (message: RpcMessage): message is RpcRequest =>
  message.method !== undefined && message.id !== undefined;

export type Send = (message: RpcMessage) => void;

/** A request from a backend to a client. A 2026-07-28 backend identifies each such request by a key. */
export interface InputRequest extends Message {
  key?: string;
}

/** A result of text blocks; empty texts are left out. */
export const textResult = (...texts: string[]): ToolResult => ({
  content: texts.filter(Boolean).map((text) => ({ type: 'text', text })),
});

export const errorResult = (text: string): ToolResult => ({ ...textResult(text), isError: true });

export const blocksOf = (result: ToolResult): ContentBlock[] => asArray(result.content) as ContentBlock[];

/** The text of a text block or of an embedded resource. */
export function textIn(block: unknown): string | undefined {
  const { type, text, resource } = asObject(block);
  const found = type === 'resource' ? asObject(resource).text : type === 'text' && text;
  return typeof found === 'string' ? found : undefined;
}

export const textLength = (result: ToolResult): number =>
  blocksOf(result).reduce((sum, block) => sum + (textIn(block)?.length ?? 0), 0);

/** Adds an entry to a result's `_meta`, under the prefix `mcpfind/`. */
export const withMeta = (result: ToolResult, name: string, value: unknown): ToolResult => ({
  ...result,
  _meta: { ...asObject(result._meta), [`mcpfind/${name}`]: value },
});

/** A result schema that accepts any value unchanged. The SDK's own schemas strip or reject unknown fields. */
export const PASSTHROUGH_SCHEMA = {
  '~standard': {
    version: 1 as const,
    vendor: 'mcpfind',
    validate: (value: unknown) => ({ value: value as JsonObject }),
    types: undefined as { input: unknown; output: JsonObject } | undefined,
  },
};

export const RpcCode = {
  parse: -32700,
  invalidRequest: -32600,
  methodNotFound: -32601,
  invalidParams: -32602,
  internal: -32603,
  resourceNotFound: -32002,
  headerMismatch: -32020,
  missingCapability: -32021,
  unsupportedVersion: -32022,
  urlElicitationRequired: -32042,
};

/** A JSON-RPC error. If a handler throws one, the response has its code, message and data. */
export class RpcError extends Error {
  constructor(
    readonly code: number,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

export const errorResponse = (id: RequestId | undefined, { code, message, data }: RpcError): RpcResponse => ({
  jsonrpc: '2.0',
  id,
  error: { code, message, data },
});

/** With this key in its `_meta`, a tool demands that the user approves each call. */
export const APPROVAL_FLAG = 'anthropic/requiresUserInteraction';

/** Whether a tool is meant only for its server's own interface (MCP Apps), so that no model may see or call it. */
export function isAppOnly({ _meta }: Tool): boolean {
  const { visibility } = asObject(asObject(_meta).ui);
  return Array.isArray(visibility) && !visibility.includes('model');
}

/** Whether a client with these capabilities can show a server's own interface. */
export const showsApps = ({ extensions }: JsonObject): boolean => 'io.modelcontextprotocol/ui' in asObject(extensions);

/** Returns a block's text. Of any other block, it names the type and size, followed by `whereIsData`. */
export function describeBlock(block: JsonObject, whereIsData = ''): string {
  const { text, type, mimeType, data, blob, uri } = { ...block, ...asObject(block.resource) };
  if (typeof text === 'string') return text;
  const bytes = Buffer.byteLength(asString(data ?? blob), 'base64');
  const facts = [type, mimeType, uri, bytes > 0 && `${bytes} bytes${whereIsData}`].filter(Boolean);
  return `[${facts.join(', ')}]`;
}

/** The `_meta` key of a tool's result schema. It isn't `outputSchema`, since real APIs often break their spec. */
export const RESULT_SCHEMA = 'mcpfind/resultSchema';
