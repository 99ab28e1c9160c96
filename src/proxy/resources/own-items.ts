// The prompts and resources of a server with `oauth.per_user` may be private, so they are not indexed.

import type { Caller } from '../../backends/backend.js';
import type { BackendPool } from '../../backends/pool/pool.js';
import { permitsPromptOrResource } from '../../config/rules.js';
import { type ServerConfig, serverFor } from '../../config/server.js';
import type { Credentials } from '../../oauth/credentials.js';
import { sanitizeLabels } from '../../schema/json-schema.js';
import type { JsonObject } from '../../util/objects.js';
import type { SharedKind } from './router.js';

/** Asks the server for the caller's own items. There are none for other servers, or before the caller has logged in. */
export async function ownItems(
  { pool, credentials }: { pool: BackendPool; credentials: Credentials },
  server: ServerConfig,
  kind: SharedKind,
  caller: Caller,
): Promise<JsonObject[]> {
  const own = serverFor(server, caller.peer.key);
  if (!own.user || own.disabled || !(await credentials.read(own))?.tokens) return [];
  const listing = await pool.use(server, caller, ({ lists }) => lists.listing());
  return (listing[kind] ?? [])
    .filter(({ name }) => permitsPromptOrResource(server.rules, kind === 'prompts' ? String(name) : undefined))
    .map(sanitizeLabels);
}
