// A 2026-07-28 client answers a question by repeating its request, which may then reach any replica. The request's
// `requestState` names the replica that runs the call. These functions carry the request there, and the replies back.

import { randomUUID } from 'node:crypto';
import { errorResponse, RpcCode, RpcError, type RpcMessage, type RpcRequest, type Send } from '../../protocol/mcp.js';
import type { Bus } from '../../store/state.js';
import { deferred, ignore } from '../../util/async.js';
import { asString } from '../../util/objects.js';
import { publishUntilConfirmed, subscribeAndConfirm } from './confirmed.js';

const ALIVE_EVERY_MS = 2000;
const SILENCE_MS = 15_000;

const UNREACHABLE =
  'The replica that ran this call has stopped, or is cut off from the database, so the outcome is unknown. The call ' +
  'was not started again: check before you repeat it.';

interface Relayed {
  request: RpcRequest;
  /** The topic for the notifications. Its two variants carry the response and a cancellation. */
  replyTo: string;
}

/** Returns the replica that issued a request's `requestState`, if that is another replica. */
export function otherReplicaOf({ params }: RpcRequest, bus: Bus): string | undefined {
  const [, replica] = /^([\da-f]{12})\./.exec(asString(params?.requestState)) ?? [];
  return replica === bus.id ? undefined : replica;
}

/** Has `target` answer the request. It is cancelled there if `ended` resolves before the response has come. */
export function relay(bus: Bus, target: string, request: RpcRequest, send: Send, ended: Promise<void>): void {
  const replyTo = `relay ${randomUUID()}`;
  let isAnswered = false;
  const fail = (): void => send(errorResponse(request.id, new RpcError(RpcCode.internal, UNREACHABLE)));
  const silence = setTimeout(fail, SILENCE_MS);
  const subscriptions = [
    // Without a notification, the message only says that the call's replica is still there.
    bus.subscribe<{ notification?: RpcMessage }>(replyTo, ({ notification }) => {
      silence.refresh();
      if (notification) send(notification);
    }),
    subscribeAndConfirm<RpcMessage>(bus, `${replyTo} response`, (response) => {
      isAnswered = true;
      send(response);
      return true;
    }),
  ];
  void publishUntilConfirmed(bus, target, { request, replyTo } satisfies Relayed).then((isTaken) => isTaken || fail());
  void ended.then(() => {
    clearTimeout(silence);
    for (const stop of subscriptions) stop();
    if (!isAnswered) void bus.publish(`${replyTo} cancelled`, {});
  });
}

/** Serves the requests that other replicas relay to `topic`. Returns the function that stops that. */
export function serveRelayed(
  bus: Bus,
  topic: string,
  serve: (request: RpcRequest, send: Send, ended: Promise<void>) => Promise<void>,
): () => void {
  return subscribeAndConfirm<Relayed>(bus, topic, ({ request, replyTo }) => {
    const ended = deferred();
    const alive = setInterval(() => bus.publish(replyTo, {}), ALIVE_EVERY_MS).unref();
    const stop = bus.subscribe(`${replyTo} cancelled`, () => ended.resolve());
    const send: Send = (message) => {
      if (message.method !== undefined) void bus.publish(replyTo, { notification: message });
      // An answer that can't be serialized leaves the other replica to report the silence.
      else publishUntilConfirmed(bus, `${replyTo} response`, message).catch(ignore);
    };
    void serve(request, send, ended.promise).finally(() => {
      clearInterval(alive);
      stop();
      ended.resolve();
    });
    return true;
  });
}
