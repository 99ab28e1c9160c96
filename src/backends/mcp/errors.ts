import { ProtocolError, SdkHttpError } from '@modelcontextprotocol/client';
import { McpfindError, reasonOf } from '../../errors/error.js';
import { stringifyJson } from '../../protocol/json.js';
import { RpcError } from '../../protocol/mcp.js';
import { asObject } from '../../util/objects.js';
import { truncate } from '../../util/text.js';
import type { BackendContext } from '../backend.js';
import { seeLogs } from '../log/server-log.js';

export function timeoutError(context: BackendContext): McpfindError {
  const { name, timeout } = context.server;
  return new McpfindError(
    'timeout',
    `Server "${name}" was silent for ${timeout} s, so the call was cancelled. Its outcome is unknown: check before ` +
      'you repeat it. To wait longer, raise "timeout" for this server in the config. ' +
      `If it is stuck, call mcpfind/reload_server. ${seeLogs(context.server)}`,
  );
}

/** Builds the error for a request that was sent, but whose answer could not be read. */
export const failedAfterSending = (reason: string, context: BackendContext): McpfindError =>
  context.outcomeUnknown(`failed (${truncate(context.log.redact(reason), 500)})`);

/** Explains why a request to an MCP server failed, and whether it may have run. */
export function toMcpfindError(error: unknown, context: BackendContext): Error {
  if (error instanceof McpfindError) return error;
  const { server, log } = context;
  if (error instanceof SdkHttpError && error.status < 500) {
    const detail = truncate(log.redact(error.message), 500);
    const problem = `Server "${server.name}" refused the request with HTTP ${error.status}: ${detail}`;
    return new McpfindError('backend_error', `${problem}\nCheck its url and headers, or try again later.`);
  }
  if (!(error instanceof RpcError || error instanceof ProtocolError)) {
    const reason = asObject(error).issues ? 'it sent something that is not a JSON-RPC reply' : reasonOf(error);
    return failedAfterSending(reason, context);
  }
  const { code, message, data } = error;
  const details = data === undefined ? '' : `\n${stringifyJson(data)}`;
  const text = `Server "${server.name}" answered with error ${code}: ${message}${details}`;
  return new McpfindError('backend_error', text, { cause: new RpcError(code, message, data) });
}
