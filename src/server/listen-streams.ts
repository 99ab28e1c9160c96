import { messageOf } from '../errors/error.js';
import {
  errorResponse,
  type Message,
  type RequestId,
  RpcCode,
  RpcError,
  type RpcRequest,
  type Send,
} from '../protocol/mcp.js';
import { META, metaOf } from '../protocol/versions.js';
import { asString, isObject, type JsonObject } from '../util/objects.js';
import { contextFor } from './dispatch.js';
import { acknowledgement, type Followed, followedBy, onStream } from './listen-filter.js';
import type { Runtime, ServerMode } from './mode.js';
import { resultFor } from './results.js';
import type { Session } from './session.js';

const MAX_STREAMS = 1024;

const CHANGE = /^notifications\/(?:(tools|prompts|resources)\/list_changed|resources\/updated)$/;

interface Stream extends Followed {
  id: RequestId;
  send: Send;
}

/** Serves `subscriptions/listen`, the request with which a 2026-07-28 client receives changes of lists and resources. */
export class ListenStreams {
  private readonly streams = new Set<Stream>();

  /** `subscriber` is the session that subscribes to backends' resources for all streams. */
  constructor(
    private readonly runtime: Runtime,
    private readonly subscriber: Session,
  ) {}

  /** Opens a stream, and returns the function that forgets it. `listener` is the session that sent the request. */
  open(request: RpcRequest, send: Send, mode: ServerMode, listener = this.subscriber): () => void {
    const { id, params } = request;
    const refuse = (code: number, problem: string): (() => void) => {
      send(errorResponse(id, new RpcError(code, problem)));
      return () => {};
    };
    if (!isObject(params?.notifications))
      return refuse(RpcCode.invalidParams, '"notifications" must name the changes to send.');
    if (this.streams.size >= MAX_STREAMS)
      return refuse(RpcCode.internal, `${MAX_STREAMS} streams are open. Close one.`);
    const stream = { id, send, ...followedBy(request, mode.capabilities) };
    const { methods, uris } = stream;
    this.streams.add(stream);
    send(acknowledgement(id, stream));
    if (methods.length + uris.length === 0) this.end(stream);
    // The watching starts here, because a client that reconnects listens again without listing first.
    listener.readEnvelope(metaOf(params));
    for (const method of methods) this.run(mode, method, {}, listener);
    for (const uri of uris) this.run(mode, 'resources/subscribe', { uri });
    return () => this.forget(stream, mode);
  }

  /** Sends a change to each stream that wants it. Returns false if the notification is not about a change. */
  publish(notification: Message): boolean {
    const [isChange, kind] = CHANGE.exec(notification.method) ?? [];
    for (const stream of isChange ? this.streams : []) {
      if (kind ? stream.lists.includes(kind) : stream.uris.includes(asString(notification.params?.uri)))
        stream.send(onStream(stream.id, notification));
    }
    return Boolean(isChange);
  }

  close(): void {
    for (const stream of this.streams) this.end(stream);
  }

  /** A result tells the client that the stream was ended on purpose. */
  private end(stream: Stream): void {
    const { id, send } = stream;
    this.streams.delete(stream);
    const result = resultFor(this.subscriber, 'subscriptions/listen', { _meta: { [META.subscriptionId]: id } });
    send({ jsonrpc: '2.0', id, result });
  }

  private forget(stream: Stream, mode: ServerMode): void {
    if (!this.streams.delete(stream)) return;
    const stillFollowed = [...this.streams].flatMap(({ uris }) => uris);
    for (const uri of stream.uris.filter((uri) => !stillFollowed.includes(uri)))
      this.run(mode, 'resources/unsubscribe', { uri });
  }

  private run(mode: ServerMode, method: string, params: JsonObject, session = this.subscriber): void {
    const caller = { peer: session, signal: new AbortController().signal };
    mode.handlers[method]?.(params, contextFor(mode, this.runtime, session, caller)).catch((error) =>
      this.runtime.log.warn(`${method} failed: ${messageOf(error)}`),
    );
  }
}
