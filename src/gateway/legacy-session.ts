import { type Incoming, sendBody } from '../http/listener.js';
import { MessageStream } from '../http/message-stream.js';
import {
  errorResponse,
  isRequest,
  type RequestId,
  RpcCode,
  RpcError,
  type RpcMessage,
  type RpcRequest,
  type Send,
} from '../protocol/mcp.js';
import { Connection } from '../server/connection.js';
import type { Runtime, ServerMode } from '../server/mode.js';
import { Session } from '../server/session.js';
import { ignore } from '../util/async.js';
import { failIfQuestion, Reply } from './reply.js';
import type { HttpSession } from './sessions.js';

const SESSION_ENDED =
  'The session was ended while this request ran, so its outcome is unknown. Check before you repeat it.';

export type SessionFormat = 'events' | 'json';

/** The session of a client that speaks Streamable HTTP in a protocol version before 2026-07-28. */
export class LegacySession implements HttpSession {
  protected readonly connection: Connection;
  /** The HTTP response that each running request waits in. Batched requests share one. */
  private readonly replies = new Map<RequestId, Reply>();
  /** The stream for messages that belong to no request, if the client has opened one. */
  private stream?: MessageStream;

  constructor(
    mode: ServerMode,
    runtime: Runtime,
    protected readonly format: SessionFormat,
    replica?: string,
  ) {
    const session = new Session({
      era: 'legacy',
      identity: runtime.identity,
      send: (message) => this.push(message),
      replica,
    });
    this.connection = new Connection(mode, runtime, session);
  }

  async post(incoming: Incoming, messages: RpcMessage[]): Promise<void> {
    const requests = messages.filter(isRequest);
    const reply = requests.length > 0 ? this.replyTo(incoming, requests) : undefined;
    if (!reply) sendBody(incoming.out, { status: 202 });
    else for (const { id } of requests) this.replies.set(id, reply);
    void incoming.ended.then(() => {
      for (const { id } of requests) if (this.replies.get(id) === reply) this.replies.delete(id);
    });
    for (const message of messages) this.deliver(message, reply?.send ?? ignore);
  }

  /** A client opens a second stream when its first one has broken, which this side may not have noticed yet. */
  openStream({ out, ended }: Incoming): void {
    const stream = new MessageStream(out, 0);
    this.closeStream();
    this.stream = stream;
    void ended.then(() => this.stream === stream && this.closeStream());
  }

  /** Called before `close` if the client has ended the session for good. */
  async end(): Promise<void> {}

  close(): void {
    // Send errors first. If a stream just ends, the client expects it to resume and keeps waiting.
    for (const [id, reply] of this.replies)
      reply.send(errorResponse(id, new RpcError(RpcCode.internal, SESSION_ENDED)));
    this.connection.close();
    this.closeStream();
  }

  protected get hasStream(): boolean {
    return this.stream !== undefined;
  }

  protected replyTo(incoming: Incoming, requests: RpcRequest[]): Reply {
    return new Reply(incoming, requests, this.format);
  }

  protected closeStream(): void {
    this.stream?.end();
    this.stream = undefined;
  }

  protected deliver(message: RpcMessage, send: Send): void {
    this.connection.receive(message, send);
    const id = message.params?.requestId as RequestId;
    if (message.method === 'notifications/cancelled') this.replies.get(id)?.cancel(id);
  }

  protected push(message: RpcMessage): void {
    try {
      if (this.stream) this.stream.send(message);
      else failIfQuestion(message);
    } catch (error) {
      // A notification that can't be sent is dropped.
      if (isRequest(message)) throw error;
    }
  }
}
