import { type Incoming, json, sendBody } from '../http/listener.js';
import { KEEP_ALIVE_MS, MessageStream } from '../http/message-stream.js';
import { stringifyJson } from '../protocol/json.js';
import {
  type RequestId,
  RpcCode,
  RpcError,
  type RpcMessage,
  type RpcRequest,
  type RpcResponse,
  type Send,
} from '../protocol/mcp.js';
import { tooLargeResponse } from '../server/results.js';
import { LONGEST_TIMER_MS } from '../util/async.js';

/** Some clients can cancel a request only once they have its response's headers. */
const OPEN_STREAM_AFTER_MS = 20;
/** Until the headers are sent, a balancer can answer for a replica that has died. That reaches every kind of client. */
const REPLICA_OPENS_STREAM_AFTER_MS = 250;

/** Protocol 2026-07-28 gives these errors an HTTP status of their own. */
const STATUS_BY_CODE = {
  [RpcCode.methodNotFound]: 404,
  [RpcCode.headerMismatch]: 400,
  [RpcCode.missingCapability]: 400,
};

/**
 * `events` is always a stream of events. `json` is always one body, and so can't carry notifications or questions.
 * `modern` is one body, unless another message comes before the response, or the response takes long.
 */
export type ReplyFormat = 'events' | 'json' | 'modern';

function delayOf(format: ReplyFormat, { accept = '' }: Incoming['headers']): number {
  if (format === 'events') return OPEN_STREAM_AFTER_MS;
  return format === 'modern' && accept.includes('text/event-stream') ? KEEP_ALIVE_MS : LONGEST_TIMER_MS;
}

/** Handles a message that has no way to the client. A notification is dropped, but a question would wait forever. */
export function failIfQuestion({ id }: RpcMessage): void {
  if (id !== undefined) throw new RpcError(RpcCode.internal, 'The client has no open stream for this question.');
}

/** The HTTP response to the requests in one POST. It ends when each of them is answered or cancelled. */
export class Reply {
  /** The method of each unanswered request. */
  private readonly unanswered: Map<RequestId | undefined, string>;
  private readonly responses: string[] = [];
  private readonly stream: MessageStream;
  private status = 200;

  constructor(
    private readonly incoming: Incoming,
    requests: RpcRequest[],
    private readonly format: ReplyFormat,
    replica?: { eventId?: string },
  ) {
    this.unanswered = new Map(requests.map(({ id, method }) => [id, method]));
    this.stream = new MessageStream(
      incoming.out,
      Math.max(delayOf(format, incoming.headers), replica ? REPLICA_OPENS_STREAM_AFTER_MS : 0),
      replica?.eventId,
    );
  }

  readonly send: Send = (message) => {
    try {
      this.write(message);
    } catch (error) {
      const response = tooLargeResponse(message, error, this.unanswered.get(message.id));
      if (response) this.write(response);
    }
  };

  /** Stops waiting for a cancelled request, which gets no response. */
  cancel(id: RequestId): void {
    if (this.unanswered.delete(id) && this.unanswered.size === 0) this.end();
  }

  private write(message: RpcMessage): void {
    if (message.method === undefined) this.respond(message);
    else if (this.format !== 'json' && this.stream.canSend) this.stream.send(message);
    else failIfQuestion(message);
  }

  private respond(response: RpcResponse): void {
    if (!this.unanswered.has(response.id)) return;
    const isLast = this.unanswered.size === 1;
    if (this.isStreamed) {
      if (isLast) this.stream.end(response);
      else this.stream.send(response);
    } else {
      this.responses.push(stringifyJson(response));
      if (this.format === 'modern') this.status = STATUS_BY_CODE[response.error?.code ?? 0] ?? 200;
      if (isLast) this.end();
    }
    this.unanswered.delete(response.id);
  }

  private get isStreamed(): boolean {
    return this.format === 'events' || this.stream.isOpen;
  }

  private end(): void {
    if (this.isStreamed) this.stream.end();
    else this.sendJson();
  }

  private sendJson(): void {
    this.stream.abandon();
    const { responses, status } = this;
    const body = responses.length > 1 ? `[${responses.join()}]` : responses[0];
    sendBody(this.incoming.out, body === undefined ? { status: 202 } : { ...json(null), status, body });
  }
}
