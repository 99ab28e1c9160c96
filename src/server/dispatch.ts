// Answers one request of a client, whatever the transport and the protocol version.

import type { Caller } from '../backends/backend.js';
import type { Config } from '../config/load.js';
import { hasCode } from '../errors/error.js';
import { errorResponse, type ProtocolEra, RpcCode, RpcError, type RpcResponse } from '../protocol/mcp.js';
import { LOG_LEVELS } from '../protocol/versions.js';
import { ignore } from '../util/async.js';
import { asString, type JsonObject } from '../util/objects.js';
import type { ClientRequest } from './client-request.js';
import { discoverResult, type Introduction, initializeResult } from './handshake.js';
import { explainFailure, type Handler, type RequestContext, type Runtime, type ServerMode } from './mode.js';
import { unknownCursor } from './prompts-and-resources.js';
import { errorFor, resultFor } from './results.js';
import type { Session } from './session.js';

/** The methods that protocol 2026-07-28 allows to answer with `input_required`. */
export const RESUMABLE_METHODS = ['tools/call', 'prompts/get', 'resources/read'];

export const introductionOf = (mode: ServerMode, config: Config): Introduction => ({
  capabilities: mode.capabilities,
  instructions: mode.instructions(config) || undefined,
});

const initialize: Handler = async (params, { session, mode, config }) => {
  session.introduce(params.clientInfo, params.capabilities);
  return initializeResult(params, introductionOf(mode, config.current));
};

const setLevel: Handler = async (params, { app, session, caller }) => {
  const level = asString(params.level);
  if (!LOG_LEVELS.includes(level))
    throw new RpcError(RpcCode.invalidParams, `The level must be one of ${LOG_LEVELS.join(', ')}.`);
  session.logLevel = level;
  const backends = await (await app()).pool.backendsOf(session);
  for (const backend of backends.filter(({ info }) => info.capabilities.logging)) {
    backend.request({ method: 'logging/setLevel', params: { level } }, caller).catch(ignore);
  }
  return {};
};

/** These come before a mode's handlers. `undefined` marks a method that the era lacks. */
const ERA_HANDLERS: Record<ProtocolEra, Record<string, Handler | undefined>> = {
  legacy: { initialize, ping: async () => ({}), 'logging/setLevel': setLevel },
  modern: {
    'server/discover': async (_params, { mode, config }) => discoverResult(introductionOf(mode, config.current)),
    'resources/subscribe': undefined,
    'resources/unsubscribe': undefined,
  },
};

/** Converts any failure to a JSON-RPC error. A backend's own JSON-RPC error is passed on unchanged. */
function asRpcError(error: unknown, context: RequestContext): RpcError {
  if (error instanceof RpcError) return error;
  if (hasCode(error, 'backend_error') && error.cause instanceof RpcError) return error.cause;
  const isBadInput =
    hasCode(error, 'unknown_tool') || hasCode(error, 'unknown_server') || hasCode(error, 'invalid_input');
  return new RpcError(isBadInput ? RpcCode.invalidParams : RpcCode.internal, explainFailure(error, context));
}

/** In the context of a handler, the first `app()` call also registers the client with the app. */
export const contextFor = (mode: ServerMode, runtime: Runtime, session: Session, caller: Caller): RequestContext => ({
  mode,
  config: runtime.config,
  log: runtime.log,
  identity: runtime.identity,
  app: () => session.app(runtime),
  session,
  caller,
});

function run(request: ClientRequest, mode: ServerMode, runtime: Runtime, session: Session): Promise<JsonObject> {
  const { method, params, inputResponses } = request;
  const handler = [ERA_HANDLERS[session.era], mode.handlers].find((table) => Object.hasOwn(table, method))?.[method];
  if (!handler) throw new RpcError(RpcCode.methodNotFound, 'Method not found');
  // All tools fit on one page, so no cursor is valid.
  if (method === 'tools/list' && params.cursor) throw unknownCursor();
  if (session.era === 'modern') session.readEnvelope(request.meta);
  const work = (caller: Caller, params: JsonObject): Promise<JsonObject> => {
    const context = contextFor(mode, runtime, session, caller);
    return handler(params, context).catch((error) => Promise.reject(asRpcError(error, context)));
  };
  if (session.era === 'legacy' || !RESUMABLE_METHODS.includes(method)) return work(session.callerFor(request), params);
  return session.pendingCalls.run(request, (caller) =>
    work(caller, inputResponses ? { ...params, inputResponses } : params),
  );
}

/** Runs the request's handler, and sends the response unless the request was cancelled. It never rejects. */
export async function dispatch(
  request: ClientRequest,
  mode: ServerMode,
  runtime: Runtime,
  session: Session,
): Promise<void> {
  const { id, method, signal } = request;
  let response: RpcResponse;
  try {
    response = { jsonrpc: '2.0', id, result: resultFor(session, method, await run(request, mode, runtime, session)) };
  } catch (error) {
    const context = contextFor(mode, runtime, session, session.callerFor(request));
    response = errorResponse(id, errorFor(session, asRpcError(error, context)));
  }
  if (!signal.aborted) request.send(response);
}
