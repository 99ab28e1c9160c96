import type { Indexer } from '../../catalog/indexer.js';
import { digestOf, type Pins } from '../../catalog/pins.js';
import type { ToolResolver } from '../../catalog/tool-resolver.js';
import type { LiveConfig } from '../../config/live.js';
import { accessOf, permits } from '../../config/rules.js';
import type { ServerConfig } from '../../config/server.js';
import { McpfindError } from '../../errors/error.js';
import { abortable } from '../../util/async.js';
import { oneLine, truncate } from '../../util/text.js';
import { type Middleware, onlyIf, type StartedCall } from '../call.js';

/**
 * Throws if `allow` or `deny` forbids a tool. It checks only the name, so no backend starts and the error doesn't reveal whether the
 * tool exists.
 */
export function requirePermission(server: ServerConfig, tool: string): void {
  if (permits(server.rules, tool)) return;
  const name = truncate(oneLine(`${server.name}/${tool}`), 200);
  throw new McpfindError(
    'denied',
    `${name} is denied by "allow" or "deny" in mcpfind's config, and was not called. Only the user can change that.`,
  );
}

export const deny: Middleware = ({ server, tool }, next) => {
  requirePermission(server, tool);
  return next();
};

/**
 * Checks the rules again just before sending, since the config may change while a call waits in a queue or for
 * approval.
 */
export function denyIfWithdrawn(config: LiveConfig): Middleware {
  return (call, next) => {
    const server = config.servers.find(({ name, disabled }) => name === call.server.name && !disabled);
    if (!server)
      throw new McpfindError(
        'unavailable',
        `Server "${call.server.name}" has just been disabled or removed. The call was not sent.`,
      );
    requirePermission(server, call.tool);
    return next();
  };
}

/** With shared pins, keeps a call from reaching a backend that is older than a change which the user has accepted. */
export function followSharedPins(indexer: Indexer): Middleware {
  return async ({ server, caller }, next) => {
    await abortable(indexer.catchUp(server), caller.signal);
    return next();
  };
}

/**
 * Enforces `on_tool_change = "hold"`. It checks the running backend's definition and not the catalog's, because this
 * call may be the first to see the change.
 */
export function holdChangedTools(pins: Pins, resolver: ToolResolver, indexer: Indexer): Middleware<StartedCall> {
  return onlyIf(
    ({ server }) => server.on_tool_change === 'hold',
    async ({ server, tool, definition }, next) => {
      const listed = { name: tool, digest: digestOf(definition) };
      // If this call has started the server for the first time, its pins may still be on their way to the database.
      if (!pins.areKnown(server)) await indexer.waitUntilSaved(server);
      if (pins.unaccepted(server, [listed]).length === 0) return next();
      throw await resolver.withheldError(server, tool);
    },
  );
}

/** Lets only read-only tools through `call_read_tool`, because a user may have approved that tool permanently. */
export const enforceReadOnly: Middleware<StartedCall> = ({ server, tool, definition, readOnly }, next) => {
  if (!readOnly || accessOf(server.rules, definition) === 'read-only') return next();
  throw new McpfindError(
    'denied',
    `${oneLine(`${server.name}/${tool}`)} is not marked read-only, and was not called. Run it with call_tool.`,
  );
};
