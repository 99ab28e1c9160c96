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
import { Connection } from './connection.js';
import { ListenStreams } from './listen-streams.js';
import type { Runtime, ServerMode } from './mode.js';
import type { Outbox } from './outbox.js';
import { Session } from './session.js';
import { StdioTransport } from './stdio-transport.js';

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
    const era = this.era ?? (hasEnvelope(message.params) ? 'modern' : 'legacy');
    if (isRequest(message)) this.start(message, era);
    else this.connections[era].receive(message, this.send);
    if (message.method !== 'notifications/cancelled') return;
    this.listening.get(message.params?.requestId)?.();
    this.listening.delete(message.params?.requestId);
  }

  close(): void {
    for (const connection of Object.values(this.connections)) connection.close();
  }

  private start(request: RpcRequest, era: ProtocolEra): void {
    const { id, method } = request;
    const error = era === 'modern' && modernError(request);
    if (!error && method !== 'server/discover') this.era = era;
    if (error) this.send(errorResponse(id, error));
    else if (era === 'modern' && method === 'subscriptions/listen')
      this.listening.set(id, this.streams.open(request, this.send, this.mode));
    else this.connections[era].receive(request, this.send);
  }
}

/** Serves one MCP client, of any protocol version, on a pair of streams. Resolves when the client disconnects. */
export async function serveOnStdio(
  pendingMode: Promise<ServerMode>,
  runtime: Runtime,
  input: Readable,
  outbox: Outbox,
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
    for (const message of early.splice(0)) server.receive(message);
    await transport.closed;
    server.close();
  }
  await outbox.drained();
}
