// Brings a handler's result or error into the form that a client's protocol version, or the client itself, requires.

import { messageOf } from '../errors/error.js';
import type { ClientQuirks } from '../protocol/client-quirks.js';
import {
  blocksOf,
  errorResponse,
  errorResult,
  RpcCode,
  RpcError,
  type RpcMessage,
  type RpcResponse,
  type Tool,
  type ToolResult,
  textIn,
} from '../protocol/mcp.js';
import { META } from '../protocol/versions.js';
import { nestedUnder } from '../schema/json-schema.js';
import { asObject, isObject, type JsonObject } from '../util/objects.js';
import { IDENTITY } from '../util/package.js';
import type { Session } from './session.js';

const CACHEABLE = /\/list$|^resources\/read$|^server\/discover$/;

/** Protocol 2026-07-28 has dropped these two error codes. */
const MODERN_CODES = {
  [RpcCode.resourceNotFound]: RpcCode.invalidParams,
  [RpcCode.urlElicitationRequired]: RpcCode.internal,
};

function isJsonButNoObject(text = ''): boolean {
  try {
    return !isObject(JSON.parse(text));
  } catch {
    return false;
  }
}

/** Some clients reject a result whose first text is JSON but not an object, unless it has `structuredContent`. */
function forQuirks(result: ToolResult, { parsesFirstText }: ClientQuirks): ToolResult {
  if (!parsesFirstText || result.structuredContent != null) return result;
  const texts = blocksOf(result).flatMap((block) => textIn(block) ?? []);
  return isJsonButNoObject(texts[0]) ? { ...result, structuredContent: { text: texts.join('\n') } } : result;
}

/** Before 2026-07-28, structured content must be an object. `wrapStructuredContent` wraps other values the same way. */
const legacyTool = (tool: Tool): Tool =>
  isObject(tool.outputSchema) && tool.outputSchema.type !== 'object'
    ? { ...tool, outputSchema: nestedUnder('result', tool.outputSchema) }
    : tool;

const modernTool = ({ execution, ...tool }: Tool): Tool => tool;

function modernResult(method: string, result: JsonObject): JsonObject {
  const { resultType = 'complete', ttlMs, cacheScope, _meta } = result;
  const caching = resultType === 'complete' &&
    CACHEABLE.test(method) && {
      ttlMs: Number.isSafeInteger(ttlMs) && (ttlMs as number) >= 0 ? ttlMs : 0,
      cacheScope: cacheScope === 'public' ? cacheScope : 'private',
    };
  return { ...result, resultType, ...caching, _meta: { [META.serverInfo]: IDENTITY, ...asObject(_meta) } };
}

export function resultFor(
  { era, quirks }: Pick<Session, 'era' | 'quirks'>,
  method: string,
  given: JsonObject,
): JsonObject {
  let result = method === 'tools/call' ? forQuirks(given, quirks) : given;
  if (method === 'tools/list')
    result = { ...result, tools: (result.tools as Tool[]).map(era === 'legacy' ? legacyTool : modernTool) };
  return era === 'legacy' ? result : modernResult(method, result);
}

export const errorFor = ({ era }: Session, error: RpcError): RpcError =>
  era === 'legacy' ? error : new RpcError(MODERN_CODES[error.code] ?? error.code, error.message, error.data);

/**
 * Handles a message that could not be serialized. A response is replaced by an error, so that the client doesn't wait
 * forever. For a question, the failure is thrown again. A notification is dropped.
 */
export function tooLargeResponse(message: RpcMessage, failure: unknown, method?: string): RpcResponse | undefined {
  const { id } = message;
  if (id === undefined) return undefined;
  if (message.method !== undefined) throw failure;
  const reason = failure instanceof RangeError ? 'it is nested too deeply' : messageOf(failure);
  const text = `The request was carried out, but its result is too large to pass on: ${reason}. Ask for less at once.`;
  if (method !== 'tools/call') return errorResponse(id, new RpcError(RpcCode.internal, text));
  return { jsonrpc: '2.0', id, result: { ...errorResult(text), resultType: message.result?.resultType && 'complete' } };
}
