import type { ServerResponse } from 'node:http';
import { stringifyJson, withEscapedSeparators } from '../protocol/json.js';
import type { RpcMessage } from '../protocol/mcp.js';
import { Outbox } from '../server/outbox.js';
import { sendBody } from './listener.js';

export const KEEP_ALIVE_MS = 15_000;

const HEADERS = {
  // Without a charset, some HTTP libraries read any text as Latin-1.
  'content-type': 'text/event-stream; charset=utf-8',
  'cache-control': 'no-cache, no-transform',
  // nginx would otherwise hold the events back.
  'x-accel-buffering': 'no',
};

const eventOf = (message: unknown): string =>
  `event: message\ndata: ${withEscapedSeparators(stringifyJson(message))}\n\n`;

/** A response of server-sent events, each with one JSON-RPC message. A quick, single message takes only one write. */
export class MessageStream {
  private outbox?: Outbox;
  private timer: NodeJS.Timeout;
  private isEnded = false;

  /** The headers are sent with the first message, or after `openAfterMs`. An `eventId` lets the client resume. */
  constructor(
    private readonly out: ServerResponse,
    openAfterMs: number,
    private readonly eventId?: string,
  ) {
    this.timer = setTimeout(() => this.open(), openAfterMs).unref();
    // The client may have left while its request was being checked, and then no event would stop the timer.
    if (out.destroyed) this.abandon();
    else out.on('close', () => this.abandon());
  }

  get isOpen(): boolean {
    return this.outbox !== undefined;
  }

  get canSend(): boolean {
    return !this.isEnded;
  }

  /** Throws if the message can't be serialized. */
  send(message: RpcMessage): void {
    const event = eventOf(message);
    if (!this.isEnded) this.open().send(event, () => message);
  }

  end(last?: RpcMessage): void {
    const event = last ? eventOf(last) : '';
    if (this.isEnded) return;
    this.abandon();
    if (!this.outbox) sendBody(this.out, { headers: HEADERS, body: event });
    this.outbox?.send(event);
    void this.outbox?.drained().then(() => this.out.end());
  }

  /** Stops the stream without ending the response. */
  abandon(): void {
    this.isEnded = true;
    clearTimeout(this.timer);
  }

  private open(): Outbox {
    if (this.outbox) return this.outbox;
    this.out.writeHead(200, HEADERS).flushHeaders();
    const outbox = new Outbox(this.out, eventOf);
    this.outbox = outbox;
    if (this.eventId) outbox.send(`id: ${this.eventId}\ndata: \n\n`);
    clearTimeout(this.timer);
    // A comment now and then keeps reverse proxies from closing a silent stream.
    this.timer = setInterval(() => outbox.send(': keepalive\n\n'), KEEP_ALIVE_MS).unref();
    return outbox;
  }
}
