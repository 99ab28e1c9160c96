// Compares a listing with a server's pins. Replicas share the pins but not their listings, which adds two rules:
// - A replica notes a change in the pin, as `seen`. The others then report it too, without listing the server.
// - Accepting or undoing a change begins a new epoch. A listing from an earlier epoch that differs is outdated, and
//   its server is listed again. Seeing a change begins none, so replicas that get different definitions come to rest.

import type { Pin } from '../store/state.js';

export interface ToolChange {
  tool: string;
  kind: 'changed' | 'added' | 'removed';
}

export interface ListedTool {
  name: string;
  digest: string;
}

export interface ListedTools<T extends ListedTool = ListedTool> {
  tools: T[];
  epoch?: number;
}

export type PinMap = Map<string, Pin>;

/** Stands for the digest of a tool that a listing lacks. */
export const ABSENT = '';

export const digestsOf = (tools: ListedTool[]): Map<string, string> =>
  new Map(tools.map(({ name, digest }) => [name, digest]));

export const epochOf = (pins: PinMap): number =>
  [...pins.values()].reduce((max, { epoch = 0 }) => Math.max(max, epoch), 0);

/** With the time in it, an epoch is also later than those in an index that has outlived a restore of the database. */
export const nextEpoch = (pins: PinMap): number => Math.max(epochOf(pins) + 1, Date.now());

function kindOf(pin: Pin | undefined, digest: string): ToolChange['kind'] | undefined {
  if (digest === ABSENT) return pin?.state === 'accepted' ? 'removed' : undefined;
  if (pin && pin.digest !== digest) return 'changed';
  return !pin || pin.state === 'added' ? 'added' : undefined;
}

/** Whether a listing may differ from the pin only because it is older. */
function predates(pin: Pin | undefined, digest: string, epoch = 0): boolean {
  if (!pin?.epoch || pin.epoch <= epoch || digest === pin.seen) return false;
  return pin.state === 'gone' ? digest !== ABSENT : kindOf(pin, digest) !== undefined;
}

export function isAccepted(pins: PinMap, { name, digest }: ListedTool): boolean {
  const pin = pins.get(name);
  return !pin?.seen && !kindOf(pin, digest);
}

export function isOutdated(pins: PinMap, { tools, epoch }: ListedTools): boolean {
  const listed = digestsOf(tools);
  return [...pins.values()].some((pin) => predates(pin, listed.get(pin.tool) ?? ABSENT, epoch));
}

export function changesIn(pins: PinMap, listing?: ListedTools): ToolChange[] {
  const listed = digestsOf(listing?.tools ?? []);
  return [...new Set([...listed.keys(), ...pins.keys()])].flatMap((tool) => {
    const pin = pins.get(tool);
    const digest = listed.get(tool) ?? ABSENT;
    const own = listing && !predates(pin, digest, listing.epoch) ? kindOf(pin, digest) : undefined;
    const seen = pin?.seen === undefined ? undefined : kindOf(pin, pin.seen);
    const kind = seen === 'removed' ? (own ?? seen) : (seen ?? own);
    return kind ? { tool, kind } : [];
  });
}

/**
 * Returns the pins whose `seen` a new listing changes. `before` is the same replica's previous listing. A replica
 * replaces or clears what is noted only if it saw the tool change itself, since it may simply have an older server.
 */
export function sightingsIn(pins: PinMap, { tools, epoch }: ListedTools, before?: ListedTool[]): Pin[] {
  const [listed, earlier] = [digestsOf(tools), before && digestsOf(before)];
  const newEpoch = nextEpoch(pins);
  return [...pins.values()].flatMap((pin): Pin | [] => {
    const now = listed.get(pin.tool) ?? ABSENT;
    const was = earlier ? (earlier.get(pin.tool) ?? ABSENT) : now;
    if (now === pin.seen || predates(pin, now, epoch)) return [];
    if (!kindOf(pin, now)) return was === pin.seen ? { ...pin, seen: undefined, epoch: newEpoch } : [];
    // A tool that this replica never had may only be late, or hidden from its client.
    const isNews = was !== now || (now !== ABSENT && !pin.seen);
    return isNews ? { ...pin, seen: now } : [];
  });
}
