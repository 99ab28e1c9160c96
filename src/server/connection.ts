import { messageOf } from '../errors/error.js';
import type { RequestId, RpcMessage, RpcRequest, Send } from '../protocol/mcp.js';
import { ignore } from '../util/async.js';
import { ClientRequest } from './client-request.js';
import { dispatch } from './dispatch.js';
import type { Runtime, ServerMode } from './mode.js';
import type { Session } from './session.js';

/** Handles the messages of a client with a lasting session, in which a request's id is unique and can be cancelled. */
export class Connection {
  private readonly running = new Map<RequestId, ClientRequest>();

  constructor(
    private readonly mode: ServerMode,
    private readonly runtime: Runtime,
    readonly session: Session,
  ) {}

  /** `send` delivers what belongs to this message, if it is a request. */
  receive(message: RpcMessage, send: Send): void {
    if (message.method === undefined) this.session.questions.settle(message);
    else if (message.id !== undefined) void this.run(new ClientRequest(message, send));
    else if (message.method === 'notifications/cancelled')
      this.running.get(message.params?.requestId as RequestId)?.cancel(message.params?.reason);
    else if (message.method === 'notifications/roots/list_changed' && this.session.era === 'legacy')
      this.forwardRootsChange(message.method).catch((error) => this.runtime.log.warn(messageOf(error)));
  }

  /** Whether a message answers a question, or cancels a request, that is open in this process. */
  awaits({ id, method, params }: RpcMessage): boolean {
    return method === undefined ? this.session.questions.has(id) : this.running.has(params?.requestId as RequestId);
  }

  /** Runs a request only for its effect on the session. Its client has had the answer from another process. */
  replay(request: RpcRequest): void {
    void dispatch(new ClientRequest(request, ignore), this.mode, this.runtime, this.session);
  }

  close(): void {
    this.session.close();
    for (const request of this.running.values()) request.cancel(new Error('The client has disconnected.'));
  }

  private async run(request: ClientRequest): Promise<void> {
    this.running.set(request.id, request);
    await dispatch(request, this.mode, this.runtime, this.session);
    if (this.running.get(request.id) === request) this.running.delete(request.id);
  }

  private async forwardRootsChange(method: string): Promise<void> {
    const { pool } = await this.session.app(this.runtime);
    pool.roots.changed(this.session);
    for (const backend of await pool.backendsOf(this.session)) backend.notify?.({ method });
  }
}
