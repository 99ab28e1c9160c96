import type { Readable } from 'node:stream';
import { errorForLongLine, LineReader, lineOf, messagesFromClient } from '../protocol/framing.js';
import type { RequestId, RpcMessage, Send } from '../protocol/mcp.js';
import type { Trace } from '../protocol/trace.js';
import { deferred, within } from '../util/async.js';
import { HeldRequests } from './held-requests.js';
import type { Outbox } from './outbox.js';
import { tooLargeResponse } from './results.js';

/** SDK clients disconnect at this size. */
const SDK_MAX_MESSAGE_MIB = 10;
/** The room for later messages that arrive in the same read. */
const MARGIN_BYTES = 128 * 1024;
/** For `echo … | mcpfind serve`: requests are still answered for this long after the input has ended. */
const FINISH_REQUESTS_MS = 1500;

/** Exchanges messages with a client as lines. It keeps large integers exact and survives an oversized message. */
export class StdioTransport {
  trace?: Trace;
  maxMessageMib = SDK_MAX_MESSAGE_MIB;
  private readonly ended = deferred();
  /** Resolves when the client has disconnected, or has ended its input and got its answers. */
  readonly closed = this.ended.promise;
  /** The method of each unanswered request, by request id. */
  private readonly pending = new Map<RequestId, string>();
  private allAnswered?: () => void;
  private isClosed = false;

  constructor(
    private readonly input: Readable,
    private readonly outbox: Outbox,
  ) {}

  start(receive: (message: RpcMessage) => void): void {
    const held = new HeldRequests(this.input, this.outbox, (message) => {
      if (this.isClosed) return;
      this.track(message);
      receive(message);
    });
    const lines = new LineReader(
      (line) => {
        for (const message of messagesFromClient(line, this.send)) held.admit(message, line.length);
      },
      (head) => this.send(errorForLongLine(head)),
    );
    this.input.on('data', (chunk: Buffer) => lines.push(chunk));
    const finish = async (): Promise<void> => {
      lines.end();
      await held.released;
      if (this.pending.size > 0)
        await within(FINISH_REQUESTS_MS, new Promise<void>((resolve) => (this.allAnswered = resolve)));
      this.close();
    };
    if (this.input.readableEnded) void finish();
    else this.input.on('end', finish);
    for (const stream of [this.input, this.outbox.output]) stream.on('error', () => this.close());
    this.outbox.output.on('close', () => this.close());
    this.input.resume();
  }

  /** Throws if a question can't be sent. A notification that can't be sent is dropped. */
  readonly send: Send = (message) => {
    if (this.isClosed) return;
    const line = this.serialize(message);
    if (!line) return;
    this.trace?.('sent', message);
    this.outbox.send(line, () => message);
    if (message.method === undefined && message.id !== undefined) this.markAnswered(message.id);
  };

  private close(): void {
    this.isClosed = true;
    this.input.pause();
    this.ended.resolve();
  }

  private track(message: RpcMessage): void {
    this.trace?.('received', message);
    if (message.method === undefined) return;
    if (message.id !== undefined && message.method !== 'subscriptions/listen')
      this.pending.set(message.id, message.method);
    if (message.method === 'notifications/cancelled') this.markAnswered(message.params?.requestId as RequestId);
  }

  private markAnswered(id: RequestId): void {
    this.pending.delete(id);
    if (this.pending.size === 0) this.allAnswered?.();
  }

  private serialize(message: RpcMessage): string | undefined {
    try {
      const line = lineOf(message);
      const maxBytes = this.maxMessageMib * 2 ** 20 - MARGIN_BYTES;
      if (line.length * 3 <= maxBytes || Buffer.byteLength(line) <= maxBytes) return line;
      const mib = (Buffer.byteLength(line) / 2 ** 20).toFixed(1);
      throw new Error(`it has ${mib} MiB, and clients take at most ${this.maxMessageMib} MiB`);
    } catch (error) {
      const response = tooLargeResponse(message, error, this.pending.get(message.id as RequestId));
      return response && lineOf(response);
    }
  }
}
