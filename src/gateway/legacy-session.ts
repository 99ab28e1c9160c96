import { type Incoming, sendBody } from '../http/listener.js';
import { MessageStream } from '../http/message-stream.js';
import { errorResponse, isRequest, type RequestId, RpcCode, RpcError, type RpcMessage } from '../protocol/mcp.js';
import { Connection } from '../server/connection.js';
import type { Runtime, ServerMode } from '../server/mode.js';
import { tooLargeResponse } from '../server/results.js';
import { Session } from '../server/session.js';
import { ignore } from '../util/async.js';
import { Reply } from './reply.js';
import type { HttpSession } from './sessions.js';

const SESSION_ENDED =
  'The session was ended while this request ran, so its outcome is unknown. Check before you repeat it.';

/** The session of a client that speaks Streamable HTTP in a protocol version before 2026-07-28. */
export class LegacySession implements HttpSession {
  private readonly connection: Connection;
  /** The HTTP response that each running request waits in. Batched requests share one. */
  private readonly replies = new Map<RequestId, Reply>();
  /** The stream for messages that belong to no request, if the client has opened one. */
  private stream?: MessageStream;

  constructor(
    mode: ServerMode,
    runtime: Runtime,
    private readonly format: 'events' | 'json',
  ) {
    const session = new Session({ era: 'legacy', identity: runtime.identity, send: (message) => this.push(message) });
    this.connection = new Connection(mode, runtime, session);
  }

  post(incoming: Incoming, messages: RpcMessage[]): void {
    const requests = messages.filter(isRequest);
    const reply = requests.length > 0 ? new Reply(incoming, requests, this.format) : undefined;
    if (!reply) sendBody(incoming.out, { status: 202 });
    else for (const { id } of requests) this.replies.set(id, reply);
    void incoming.ended.then(() => {
      for (const { id } of requests) if (this.replies.get(id) === reply) this.replies.delete(id);
    });
    for (const message of messages) {
      this.connection.receive(message, reply?.send ?? ignore);
      const id = message.params?.requestId as RequestId;
      if (message.method === 'notifications/cancelled') this.replies.get(id)?.cancel(id);
    }
  }

  /** A client opens a second stream when its first one has broken, which this side may not have noticed yet. */
  openStream({ out }: Incoming): void {
    this.stream?.end();
    this.stream = new MessageStream(out, 0);
  }

  close(): void {
    // Send errors first. If a stream just ends, the client expects it to resume and keeps waiting.
    for (const [id, reply] of this.replies)
      reply.send(errorResponse(id, new RpcError(RpcCode.internal, SESSION_ENDED)));
    this.connection.close();
    this.stream?.end();
  }

  private push(message: RpcMessage): void {
    try {
      this.stream?.send(message);
    } catch (error) {
      tooLargeResponse(message, error);
    }
  }
}
