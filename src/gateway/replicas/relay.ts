// A 2026-07-28 client answers a question by repeating its request, which may then reach any replica. The request's
// `requestState` names the replica that runs the call. These functions carry the request there, and the replies back.

import { randomUUID } from 'node:crypto';
import { errorResponse, RpcCode, RpcError, type RpcMessage, type RpcRequest, type Send } from '../../protocol/mcp.js';
import type { Bus } from '../../store/state.js';
import { deferred } from '../../util/async.js';
import { asString } from '../../util/objects.js';

const ALIVE_EVERY_MS = 1000;
const SILENCE_MS = 6000;

const NOT_DELIVERED =
  "The call runs on another replica, which can't be reached without the database. Send the answer again in a moment.";
const SILENT =
  'The replica that ran this call has stopped or is cut off, so its outcome is unknown. The call was not started ' +
  'again: check before you repeat it.';

interface Relayed {
  request: RpcRequest;
  /** The topic for the replies. */
  replyTo: string;
}

/** Without a message, it only says that the call's replica is still there. */
interface RelayReply {
  message?: RpcMessage;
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
  const fail = (problem: string): void => send(errorResponse(request.id, new RpcError(RpcCode.internal, problem)));
  const silence = setTimeout(() => fail(SILENT), SILENCE_MS);
  const stop = bus.subscribe<RelayReply>(replyTo, ({ message }) => {
    silence.refresh();
    isAnswered ||= message !== undefined && message.method === undefined;
    if (message) send(message);
  });
  void bus.publish(target, { request, replyTo } satisfies Relayed).then((isSent) => isSent || fail(NOT_DELIVERED));
  void ended.then(() => {
    clearTimeout(silence);
    stop();
    if (!isAnswered) void bus.publish(`${replyTo} cancelled`, {});
  });
}

/** Serves the requests that other replicas relay to `topic`. Returns the function that stops that. */
export function serveRelayed(
  bus: Bus,
  topic: string,
  serve: (request: RpcRequest, send: Send, ended: Promise<void>) => Promise<void>,
): () => void {
  return bus.subscribe<Relayed>(topic, ({ request, replyTo }) => {
    const ended = deferred();
    const alive = setInterval(() => bus.publish(replyTo, {}), ALIVE_EVERY_MS).unref();
    const stop = bus.subscribe(`${replyTo} cancelled`, () => ended.resolve());
    const send: Send = (message) => void bus.publish(replyTo, { message } satisfies RelayReply);
    void serve(request, send, ended.promise).finally(() => {
      clearInterval(alive);
      stop();
      ended.resolve();
    });
  });
}
