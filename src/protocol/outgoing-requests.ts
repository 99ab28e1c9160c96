import { messageOf } from '../errors/error.js';
import { ignore } from '../util/async.js';
import type { JsonObject } from '../util/objects.js';
import { type Message, type RequestId, RpcError, type RpcMessage, type RpcResponse } from './mcp.js';

/** May throw or reject, which fails the request. */
type Deliver = (message: RpcMessage) => Promise<void> | void;

/** Sends JSON-RPC requests to one client or backend, and matches the responses to them. Results pass unchanged. */
export class OutgoingRequests {
  private readonly open = new Map<string, (outcome: JsonObject | Error) => void>();
  private closedBy?: Error;

  /** With a prefix, the ids are strings. */
  constructor(
    private nextId = 0,
    private readonly prefix = '',
  ) {}

  // Some programs return a numeric id as a string.
  has(id: RequestId | undefined): boolean {
    return this.open.has(String(id));
  }

  /** An error response becomes an `RpcError`. If `signal` fires first, the other side is told to stop. */
  send({ method, params }: Message, deliver: Deliver, signal?: AbortSignal): Promise<JsonObject> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (this.closedBy) throw this.closedBy;
      const id = this.prefix ? this.prefix + this.nextId++ : this.nextId++;
      const fail = (error: unknown): void => {
        forget();
        reject(error);
      };
      const cancel = (): void => {
        fail(signal?.reason);
        const params = { requestId: id, reason: messageOf(signal?.reason) };
        deliver({ jsonrpc: '2.0', method: 'notifications/cancelled', params })?.catch(ignore);
      };
      const forget = (): void => {
        this.open.delete(String(id));
        signal?.removeEventListener('abort', cancel);
      };
      deliver({ jsonrpc: '2.0', id, method, params })?.catch(fail);
      signal?.addEventListener('abort', cancel);
      this.open.set(String(id), (outcome) => {
        forget();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      });
    });
  }

  /** Returns false if no request waits for this response. */
  settle({ id, result = {}, error }: RpcResponse): boolean {
    const finish = this.open.get(String(id));
    finish?.(error ? new RpcError(error.code, error.message, error.data) : result);
    return finish !== undefined;
  }

  /** Fails all open requests, and all later ones. */
  close(error: Error): void {
    this.closedBy = error;
    this.failAll(error);
  }

  failAll(error: Error): void {
    for (const finish of this.open.values()) finish(error);
  }
}
