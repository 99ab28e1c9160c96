// Decides when a server is listed for the first time, again after a failure, and again because its listing is old.

import { scanSkills } from '../backends/skills/scan.js';
import { loginTargetOf } from '../config/launch.js';
import type { CatalogEntry } from './catalog.js';

const MINUTE_MS = 60_000;
export const DAY_MS = 24 * 60 * MINUTE_MS;
/** A skill's file may change after it was read and before the listing is saved. This margin catches such changes. */
const SKILL_READ_MARGIN_MS = 100;

/** A failed server is tried again after a minute. Each further failure multiplies the wait by four, up to a day. */
const retryAt = ({ failure }: CatalogEntry): number =>
  failure ? failure.at + Math.min(MINUTE_MS * 4 ** (failure.count - 1), DAY_MS) : 0;

/** A listing is renewed early if its backend was stopped before it could register late tools. */
function staleAt(entry: CatalogEntry, refreshDays: number): number {
  const { server, listing } = entry;
  if (!listing || refreshDays === 0 || server.launch.kind === 'builtin') return Infinity;
  const maxAge = listing.info.isIncomplete ? MINUTE_MS : refreshDays * DAY_MS;
  return Math.max(listing.listedAt + maxAge, retryAt(entry));
}

/**
 * Whether a server must be listed now. Most servers are due only until their first listing. The built-in server is due
 * once in each process, since its tools depend on mcpfind's version. A skills server is due after each edit.
 * A server is also due when a change was accepted that only another replica has seen.
 */
export function isDue(entry: CatalogEntry, processStart: number): boolean {
  const { server, listing } = entry;
  if (server.launch.kind === 'builtin') return (listing?.listedAt ?? 0) < processStart;
  if (server.launch.kind === 'skills' && listing)
    return listing.listedAt - SKILL_READ_MARGIN_MS < scanSkills(server.launch.folders).changedAt;
  return (!listing || entry.isOutdated === true) && !server.disabled && Date.now() >= retryAt(entry);
}

/** A server with a login can't start without the database. So its failure no longer counts after a reconnection. */
export const failedBefore = ({ server, failure }: CatalogEntry, connectedAt: number): boolean =>
  failure !== undefined && failure.at < connectedAt && !server.disabled && loginTargetOf(server.launch) !== undefined;

export const isStale = (entry: CatalogEntry, refreshDays: number): boolean => Date.now() > staleAt(entry, refreshDays);

/** Returns the earliest time at which a configured server can be due or stale. Skills can be edited at any time. */
export function dueAt(entry: CatalogEntry, refreshDays: number): number {
  const { server, listing } = entry;
  if (server.disabled || server.launch.kind === 'builtin') return Infinity;
  if (server.launch.kind === 'skills') return 0;
  return listing && !entry.isOutdated ? staleAt(entry, refreshDays) : retryAt(entry);
}
