import type { Readable } from 'node:stream';
import { MAX_INBOUND_BYTES } from '../protocol/framing.js';
import type { RpcMessage, RpcRequest } from '../protocol/mcp.js';
import type { Outbox } from './outbox.js';

/**
 * Holds back the new requests of a client whose outbox is full, until that client has read it. A held request has not
 * started, so it can't time out. Pings, answers and cancellations are not held.
 */
export class HeldRequests {
  /** Resolves when the requests that are held now have started. */
  released: Promise<void> = Promise.resolve();
  private requests: RpcRequest[] = [];
  private bytes = 0;

  constructor(
    private readonly input: Readable,
    private readonly outbox: Outbox,
    private readonly start: (message: RpcMessage) => void,
  ) {}

  /** Starts the message now, or later if it has to wait. `bytes` is its size. */
  admit(message: RpcMessage, bytes: number): void {
    const mustWait = this.outbox.isFull || this.bytes > 0;
    if (mustWait && message.method !== undefined) {
      if (message.id !== undefined && message.method !== 'ping') {
        this.hold(message, bytes);
        return;
      }
      if (message.method === 'notifications/cancelled')
        this.requests = this.requests.filter(({ id }) => id !== message.params?.requestId);
    }
    this.start(message);
  }

  private hold(request: RpcRequest, bytes: number): void {
    if (this.bytes === 0) this.released = this.outbox.drained().then(() => this.release());
    this.requests.push(request);
    this.bytes += bytes;
    if (this.bytes > MAX_INBOUND_BYTES) this.input.pause();
  }

  private release(): void {
    if (this.bytes > MAX_INBOUND_BYTES) this.input.resume();
    this.bytes = 0;
    for (const request of this.requests.splice(0)) this.start(request);
  }
}
