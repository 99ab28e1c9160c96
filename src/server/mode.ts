import type { App } from '../app/app.js';
import type { Caller } from '../backends/backend.js';
import type { LiveConfig } from '../config/live.js';
import type { Config } from '../config/load.js';
import { McpfindError, messageOf } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { RpcError } from '../protocol/mcp.js';
import type { JsonObject } from '../util/objects.js';
import type { Identity, Session } from './session.js';

/** What request handlers depend on. `app()` opens the app on first use, so the handshake needs no database. */
export interface Runtime {
  config: LiveConfig;
  log: Logger;
  app(): Promise<App>;
  identity: Identity;
}

export interface RequestContext extends Runtime {
  mode: ServerMode;
  session: Session;
  caller: Caller;
}

export type Handler = (params: JsonObject, context: RequestContext) => Promise<JsonObject>;

/** What mcpfind serves to a client: the search tools (`proxyMode`), one backend (`directMode`) or `scriptMode`. */
export interface ServerMode {
  instructions(config: Config): string | undefined;
  capabilities: JsonObject;
  /** The request handlers, by JSON-RPC method. */
  handlers: Record<string, Handler>;
  /** The size of the largest message that the client takes on stdio, if it is not built on an SDK. */
  maxMessageMib?: number;
}

/** Returns the error message for the client. An unexpected error is logged with its stack and reported as a bug. */
export function explainFailure(error: unknown, { log, caller }: RequestContext): string {
  if (error instanceof McpfindError || error instanceof RpcError || caller.signal.aborted) return messageOf(error);
  log.error(error instanceof Error ? (error.stack ?? error.message) : String(error));
  return `A bug in mcpfind: ${log.redact(messageOf(error))}. Its log file has the details.`;
}
