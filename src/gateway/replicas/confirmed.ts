// The bus loses messages while the database restarts. These two functions repeat a message until a replica confirms it.

import { randomUUID } from 'node:crypto';
import type { Bus } from '../../store/state.js';
import { deferred, within } from '../../util/async.js';
import { BoundedMap } from '../../util/objects.js';

const REPEAT_MS = 1000;
/** After this many copies were sent and none was confirmed, no replica wants the message. */
const MAX_SENT = 5;
/** It covers the time for which a cut-off replica keeps its questions open. */
const MAX_TRIES = 15;

interface Confirmable<T> {
  message: T;
  /** The topic for the confirmation. */
  receipt: string;
}

/** Resolves with whether a replica has taken the message. */
export async function publishUntilConfirmed(bus: Bus, topic: string, message: object): Promise<boolean> {
  const receipt = `receipt ${randomUUID()}`;
  const confirmed = deferred<true>();
  const stop = bus.subscribe(receipt, () => confirmed.resolve(true));
  try {
    for (let tries = 0, sent = 0; tries < MAX_TRIES && sent < MAX_SENT; tries++) {
      if (await bus.publish(topic, { message, receipt } satisfies Confirmable<object>)) sent++;
      if (await within(REPEAT_MS, confirmed.promise)) return true;
    }
    return false;
  } finally {
    stop();
  }
}

/** `take` returns whether the message was for this replica. It is not given a message that it has taken before. */
export function subscribeAndConfirm<T>(bus: Bus, topic: string, take: (message: T) => boolean): () => void {
  const taken = new BoundedMap<string, true>(1000);
  return bus.subscribe<Confirmable<T>>(topic, ({ message, receipt }) => {
    if (!taken.has(receipt) && !take(message)) return;
    taken.set(receipt, true);
    void bus.publish(receipt, {});
  });
}
