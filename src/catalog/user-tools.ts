// The tools of a server with `oauth.per_user`. It may list nothing without a login, and other tools for each user.

import type { BackendInfo, BackendListing } from '../backends/backend.js';
import type { ServerConfig } from '../config/server.js';
import type { Credentials } from '../oauth/credentials.js';
import { stringifyJson } from '../protocol/json.js';
import type { Tool } from '../protocol/mcp.js';
import { digest } from '../util/objects.js';

/** The tools that any user has seen. They are kept with the logins, so that every replica indexes the same ones. */
interface KnownTools {
  info: BackendInfo;
  /** `owner` is a hash of the user who listed the tool first, or '' for the gateway's own login. */
  tools: { tool: Tool; owner: string }[];
}

/**
 * Only a tool's owner changes or removes it, so that it doesn't change back and forth between users. With "hold", a
 * definition that differs is withheld, and so must reach the index to be reviewed.
 */
function merge(server: ServerConfig, { info, tools }: BackendListing, known?: KnownTools): KnownTools {
  const owner = server.user ? digest(server.user) : '';
  const listed = new Map(tools.map((tool) => [tool.name, tool]));
  const merged = new Map<string, KnownTools['tools'][number]>();
  for (const old of known?.tools ?? []) {
    const tool = listed.get(old.tool.name);
    if (tool && (old.owner === owner || !owner)) merged.set(tool.name, { tool, owner });
    else if (tool && server.on_tool_change === 'hold') merged.set(tool.name, { ...old, tool });
    else if (old.owner !== owner) merged.set(old.tool.name, old);
  }
  for (const tool of tools) if (!merged.has(tool.name)) merged.set(tool.name, { tool, owner });
  // The instructions are left out, since they may be about the user.
  const { era, dialect, capabilities, stateless } = info;
  return { info: { era, dialect, capabilities, stateless }, tools: [...merged.values()] };
}

const revisionOf = (known?: KnownTools): string => digest(stringifyJson(known?.tools ?? null));

const asListing = (known: KnownTools): BackendListing => ({
  info: { ...known.info, usersRevision: revisionOf(known) },
  tools: known.tools.map(({ tool }) => tool),
  undeclaredCapabilities: [],
});

/** Adds a listing to the known tools, and returns them all. Nothing else of a user's listing is kept. */
export async function addUserTools(
  credentials: Credentials,
  server: ServerConfig,
  listing: BackendListing,
): Promise<{ all: BackendListing; hasChanged: boolean }> {
  const before = await credentials.readShared<KnownTools>(server, 'tools');
  let known = merge(server, listing, before);
  const hasChanged = revisionOf(known) !== revisionOf(before);
  if (hasChanged) {
    await credentials.updateShared<KnownTools>(server, 'tools', async (latest) => {
      known = merge(server, listing, latest);
      return known;
    });
  }
  return { all: { ...asListing(known), start: listing.start }, hasChanged };
}

/** Returns the known tools, if a user has listed any. */
export async function userTools(credentials: Credentials, server: ServerConfig): Promise<BackendListing | undefined> {
  const known = await credentials.readShared<KnownTools>(server, 'tools');
  return known?.tools.some(({ owner }) => owner) ? asListing(known) : undefined;
}
