// The public API. Its types are written out here, so that internal types can change without breaking users.

import { createApp } from './app/app.js';
import { localCaller, localPeer } from './app/local-caller.js';
import { LiveConfig } from './config/live.js';
import { findPaths } from './config/paths.js';
import { McpfindError, messageOf } from './errors/error.js';
import { Logger } from './log/logger.js';
import { parseJson, stringifyJson } from './protocol/json.js';
import { readableSchema } from './schema/json-schema.js';
import { searchNotes } from './search/notes.js';
import { ignore } from './util/async.js';

export { McpfindError };

export interface OpenOptions {
  /** The only config file to read. By default, the project's config is merged over the user's. */
  config?: string;
  /** The profile to use. The default comes from `MCPFIND_PROFILE`, or else from `[proxy] profile`. */
  profile?: string;
  /** The folder for all state, like `MCPFIND_HOME`. */
  home?: string;
  /** The agent whose usage history ranks searches and records calls. */
  agent?: string;
  /** Receives warnings, such as an unknown key in the config. The library prints nothing itself. */
  onWarning?: (message: string) => void;
}

export interface SearchOptions {
  maxResults?: number;
  server?: string;
  agent?: string;
}

export interface Hit {
  server: string;
  name: string;
  description: string;
  /** A one-line signature with every required parameter. */
  params: string;
  /** From 0 to 1. */
  score: number;
  /** Present if the config sets `read_only_tool` or `ask_destructive`, and the tool's access is known. */
  access?: 'read-only' | 'destructive';
  /** Present if the hit is a skill or a prompt. Load it with `mcpfind/load_skill`. */
  load?: string;
}

export interface SearchResult {
  /** Best first. */
  hits: Hit[];
  /** Remarks on the hits, such as a weak match, servers that are not ready, or the next best tools. */
  notes: string[];
}

export interface CallOptions {
  agent?: string;
  /** Cancels the call, at the backend too. */
  signal?: AbortSignal;
  onProgress?: (progress: { progress?: number; total?: number; message?: string }) => void;
}

/** A tool's result as the backend sent it. An integer beyond 2^53 is a bigint. */
export interface CallResult {
  content?: { type: string; text?: string; [field: string]: unknown }[];
  structuredContent?: unknown;
  isError?: boolean;
  [field: string]: unknown;
}

/** Methods reject with a `McpfindError`. If a tool reports a failure, `call` resolves with `isError` set. */
export interface Mcpfind {
  /** Finds tools for a query. It first indexes any server that has not been indexed. */
  search(query: string, options?: SearchOptions): Promise<SearchResult>;
  /** The tool's input JSON Schema. */
  getSchema(server: string, tool: string): Promise<Record<string, unknown>>;
  call(server: string, tool: string, args?: Record<string, unknown>, options?: CallOptions): Promise<CallResult>;
  /** Stops every backend and saves usage. */
  close(): Promise<void>;
}

/** Converts arguments to what the backend will get, so that validation sees a `Date` as text and no `undefined`. */
function toPlainJson(args: unknown): unknown {
  try {
    return parseJson(stringifyJson(args ?? {}));
  } catch (error) {
    throw new McpfindError('invalid_arguments', `The arguments can't be written as JSON: ${messageOf(error)}`);
  }
}

/** Reads the config and opens the index. No backend is started until one is needed. */
export async function open({
  config: file,
  profile,
  home,
  agent = 'default',
  onWarning,
}: OpenOptions = {}): Promise<Mcpfind> {
  const paths = findPaths(home);
  const log = new Logger({ file: paths.logFile, show: (_level, message) => onWarning?.(message) });
  const app = createApp({ config: new LiveConfig({ paths, file, profile }, log), log, onProgress: ignore });
  await app.store.pins.ready;
  const peer = localPeer();
  let closed = false;
  const opened = (): typeof app => {
    if (closed) throw new McpfindError('invalid_input', 'This mcpfind is closed. Call open() for a new one.');
    return app;
  };
  return {
    async search(query, { maxResults, server, ...options } = {}) {
      const request = { query, maxResults, server, agent: options.agent ?? agent, waitForIndex: true };
      const outcome = await opened().searcher.search(request);
      return { hits: outcome.hits, notes: searchNotes(outcome) };
    },
    async getSchema(server, tool) {
      return readableSchema((await opened().resolver.tool(server, tool)).tool.inputSchema);
    },
    async call(server, tool, args, options = {}) {
      const caller = localCaller(peer, options);
      return opened().proxy.call({ server, tool, args: toPlainJson(args), agent: options.agent ?? agent, caller });
    },
    close() {
      closed = true;
      return app.close();
    },
  };
}
