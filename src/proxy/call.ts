import type { Caller } from '../backends/backend.js';
import type { AcquiredBackend } from '../backends/pool/pool.js';
import type { ServerConfig } from '../config/server.js';
import type { Tool, ToolResult } from '../protocol/mcp.js';
import type { JsonObject } from '../util/objects.js';

/** A tool call on its way through the middleware. Its server is resolved, but the backend may not be running yet. */
export interface Call {
  server: ServerConfig;
  tool: string;
  args: JsonObject;
  /** The request's other parameters, from a client that calls the backend's tool directly by its own name. */
  params?: JsonObject;
  agent: string;
  caller: Caller;
  /** Whether a model reads the result. Only then may it be shortened. */
  forModel?: boolean;
  /** Whether only read-only tools may run, as `call_read_tool` promises. */
  readOnly?: boolean;
  /** Whether the client has already shown this exact call to the user, and the user approved it. */
  isApproved?: boolean;
  /** Whether the client sees the tool's own definition, as with `--direct`, and so obeys its approval flag itself. */
  isDirect?: boolean;
  /** Set when sandboxed code or a script makes the call. It reads the result, and these hooks let it track its calls. */
  fromCode?: { onSend(): void; onNote(note: string): void };
  state: CallState;
}

/** What inner middleware records about a call, for outer middleware to read after `next()` returns. */
interface CallState {
  /** Messages that are appended to the result after any shortening. */
  notes: string[];
  cached: boolean;
  /** The hash of the definition for which the user has approved this call. */
  approvedDigest?: string;
  /** How many characters of the result were left out. */
  savedChars: number;
}

/** A call whose backend is running. `definition` is the tool as that running backend listed it. */
export interface StartedCall extends Call, AcquiredBackend {
  definition: Tool;
}

/**
 * One stage of a tool call. Middleware can refuse the call by throwing, answer it without the backend, or call `next`
 * (at most once) and change the result.
 */
export type Middleware<C extends Call = Call> = (call: C, next: () => Promise<ToolResult>) => Promise<ToolResult>;

/** Skips the middleware unless it applies. Even an async function that only calls `next` would slow each call down. */
export const onlyIf =
  <C extends Call>(applies: (call: C) => unknown, middleware: Middleware<C>): Middleware<C> =>
  (call, next) =>
    applies(call) ? middleware(call, next) : next();

/** Wraps `handler` in the middleware. The first middleware in the list is the outermost. */
export function composeMiddleware<C extends Call>(
  middleware: Middleware<C>[],
  handler: (call: C) => Promise<ToolResult>,
): typeof handler {
  const runFrom = (position: number, call: C): Promise<ToolResult> =>
    middleware[position]?.(call, () => runFrom(position + 1, call)) ?? handler(call);
  return (call) => runFrom(0, call);
}
