import { type ClientOptions, LATEST_PROTOCOL_VERSION, type Transport } from '@modelcontextprotocol/client';
import { reasonOf } from '../../errors/error.js';
import { type Trace, tracer } from '../../protocol/trace.js';
import { abortable, LONGEST_TIMER_MS, timerDelay } from '../../util/async.js';
import type { BackendContext } from '../backend.js';
import { createClient, fallbackOf, isOfferRejected, mayBeTransient, type Offer, offersFor } from './initialize.js';
import { McpBackend } from './mcp-backend.js';

/** Gives the version probe half of `startup_timeout`. The other half is left for an older handshake. */
export const slowProbe = ({ server }: BackendContext): { timeoutMs: number } => ({
  timeoutMs: timerDelay(server.startup_timeout) / 2,
});

/** A transport to an MCP server, over stdio or HTTP. */
export interface BackendTransport extends Transport {
  /** If set, the transport reports each message to it. */
  trace?: Trace;
  /** Whether the server keeps state for this connection. */
  readonly hasSession: boolean;
  /** Waits until the server's processes have exited, even if the transport closed by itself. */
  whenExited?(): Promise<void>;
}

/** A transport and protocol version with which to try connecting to a server. */
export interface ConnectionMethod {
  name: string;
  negotiation?: ClientOptions['versionNegotiation'];
  open(): BackendTransport;
  /** Whether the error only rules out this method, so that another method may still work. */
  shouldTryNext(error: unknown): boolean;
}

async function attempt(method: ConnectionMethod, offer: Offer, context: BackendContext): Promise<McpBackend> {
  const { log, server, signal, lastInfo } = context;
  const client = createClient(offer, method.negotiation);
  const transport = method.open();
  const backend = new McpBackend(client, transport, context, async () => transport.whenExited?.());
  if (log.verbose) transport.trace = tracer(server.name, (line) => log.debug(line));
  try {
    await abortable(client.connect(transport, { timeout: LONGEST_TIMER_MS }), signal);
  } catch (error) {
    await transport.close();
    throw error;
  }
  const { version } = offer;
  const since = fallbackOf(lastInfo)?.since ?? Date.now();
  const fallback = version === LATEST_PROTOCOL_VERSION ? undefined : { version, since };
  return backend.connected({ dialect: method.name, stateless: !transport.hasSession, fallback });
}

/** Tries one method. While the server rejects `initialize`, offers older versions with plainer capabilities. */
async function connectWith(method: ConnectionMethod, context: BackendContext): Promise<McpBackend> {
  const { log, server, capabilities, signal, lastInfo } = context;
  if (method.negotiation) return attempt(method, { version: LATEST_PROTOCOL_VERSION, capabilities }, context);
  let firstError: unknown;
  for (const offer of offersFor(capabilities, fallbackOf(lastInfo)?.version)) {
    try {
      const backend = await attempt(method, offer, context);
      if (mayBeTransient(firstError)) backend.info.fallback = undefined;
      return backend;
    } catch (error) {
      if (signal.aborted || !method.shouldTryNext(error) || !isOfferRejected(error)) throw error;
      log.info(`Server "${server.name}" rejected the handshake of ${offer.version}: ${reasonOf(error)}`);
      firstError ??= error;
    }
  }
  throw firstError;
}

/** Connects to an MCP server. Tries each method on a new transport, starting with the one that worked last time. */
export async function handshake(methods: ConnectionMethod[], context: BackendContext): Promise<McpBackend> {
  const { lastMethod } = context;
  const ordered = methods.toSorted((a, b) => Number(b.name === lastMethod) - Number(a.name === lastMethod));
  const errors = new Map<ConnectionMethod, unknown>();
  for (const method of ordered) {
    context.signal.throwIfAborted();
    try {
      return await connectWith(method, context);
    } catch (error) {
      if (context.signal.aborted || !method.shouldTryNext(error)) throw error;
      errors.set(method, error);
    }
  }
  // Most servers use the `initialize` handshake, so the error of that method is the most useful one.
  throw errors.get((methods.find((method) => method.name === 'legacy') ?? methods[0]) as ConnectionMethod);
}
