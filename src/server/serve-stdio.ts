import type { Readable } from 'node:stream';
import {
  errorResponse,
  isRequest,
  type ProtocolEra,
  type RpcError,
  type RpcMessage,
  type RpcRequest,
  type Send,
} from '../protocol/mcp.js';
import { tracer } from '../protocol/trace.js';
import { envelopeError, hasEnvelope, unsupportedVersion } from '../protocol/versions.js';
import { ignore } from '../util/async.js';
import { asObject, digest, type JsonObject } from '../util/objects.js';
import { Connection } from './connection.js';
import { ACKNOWLEDGED } from './listen-filter.js';
import { ListenStreams } from './listen-streams.js';
import type { Runtime, ServerMode } from './mode.js';
import type { Outbox } from './outbox.js';
import { Session } from './session.js';
import { StdioTransport } from './stdio-transport.js';

/** A request that was answered before this server started. A listen request has no result. */
export interface Exchange {
  request: RpcRequest;
  result?: JsonObject;
}

/** The beginning of a session that this server takes over. */
export interface EarlierSession {
  exchanges: Exchange[];
  isListingLogged: boolean;
}

const modernError = ({ method, params }: RpcRequest): RpcError | undefined =>
  method === 'initialize' && !hasEnvelope(params) ? unsupportedVersion(params?.protocolVersion) : envelopeError(params);

/** Serves a client in the era that it opens with. After `server/discover`, it may still fall back to `initialize`. */
class StdioServer {
  private readonly connections: Record<ProtocolEra, Connection>;
  private readonly streams: ListenStreams;
  /** The function that forgets each listen stream, by its request's id. */
  private readonly listening = new Map<unknown, () => void>();
  private era?: ProtocolEra;

  constructor(
    private readonly mode: ServerMode,
    runtime: Runtime,
    private readonly send: Send,
  ) {
    const connect = (era: ProtocolEra, send: Send): Connection =>
      new Connection(mode, runtime, new Session({ era, identity: runtime.identity, send }));
    const sendModern: Send = (message) => (message.method && this.streams.publish(message)) || send(message);
    this.connections = { legacy: connect('legacy', send), modern: connect('modern', sendModern) };
    this.streams = new ListenStreams(runtime, this.connections.modern.session);
  }

  receive(message: RpcMessage): void {
    if (isRequest(message)) this.start(message, this.send);
    else this.connections[this.eraOf(message)].receive(message, this.send);
    if (message.method !== 'notifications/cancelled') return;
    this.listening.get(message.params?.requestId)?.();
    this.listening.delete(message.params?.requestId);
  }

  /** Runs the earlier requests again for their effects, and tells the client of each list that has changed since. */
  resume({ exchanges, isListingLogged }: EarlierSession): void {
    for (const { request, result } of exchanges) {
      const { session } = this.connections[this.eraOf(request)];
      const [, list] = /^(\w+)\/(?:templates\/)?list$/.exec(request.method) ?? [];
      if (isListingLogged) session.startOnce('logged', () => ignore);
      this.start(request, (message) => {
        if (message.method !== undefined && message.method !== ACKNOWLEDGED) this.send(message);
        else if (list && digest(asObject(message).result ?? null) !== digest(result))
          session.notify({ method: `notifications/${list}/list_changed` });
      });
    }
  }

  close(): void {
    for (const connection of Object.values(this.connections)) connection.close();
  }

  private eraOf({ params }: RpcMessage): ProtocolEra {
    return this.era ?? (hasEnvelope(params) ? 'modern' : 'legacy');
  }

  private start(request: RpcRequest, send: Send): void {
    const { id, method } = request;
    const era = this.eraOf(request);
    const error = era === 'modern' && modernError(request);
    if (!error && method !== 'server/discover') this.era = era;
    if (error) send(errorResponse(id, error));
    else if (era === 'modern' && method === 'subscriptions/listen')
      this.listening.set(id, this.streams.open(request, send, this.mode));
    else this.connections[era].receive(request, send);
  }
}

/** Serves one MCP client, of any protocol version, on a pair of streams. Resolves when the client disconnects. */
export async function serveOnStdio(
  pendingMode: Promise<ServerMode>,
  runtime: Runtime,
  input: Readable,
  outbox: Outbox,
  earlier?: EarlierSession,
): Promise<void> {
  const { log } = runtime;
  const transport = new StdioTransport(input, outbox);
  if (log.verbose) transport.trace = tracer('client', (line) => log.debug(line));
  const early: RpcMessage[] = [];
  let server: StdioServer | undefined;
  transport.start((message) => (server ? server.receive(message) : early.push(message)));
  // The client may disconnect while direct mode is still waiting for a slow backend.
  const mode = await Promise.race([pendingMode, transport.closed]);
  if (mode) {
    transport.maxMessageMib = mode.maxMessageMib ?? transport.maxMessageMib;
    server = new StdioServer(mode, runtime, transport.send);
    if (earlier) server.resume(earlier);
    for (const message of early.splice(0)) server.receive(message);
    await transport.closed;
    server.close();
  }
  await outbox.drained();
}
