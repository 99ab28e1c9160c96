import type { Backend } from '../../backends/backend.js';
import { accessOf } from '../../config/rules.js';
import { parseJson, stringifyJson } from '../../protocol/json.js';
import { type ToolResult, withMeta } from '../../protocol/mcp.js';
import { BoundedMap, digest, getOrCreate } from '../../util/objects.js';
import { type Middleware, onlyIf, type StartedCall } from '../call.js';

const MAX_CACHED = 100;
const MAX_RESULT_CHARS = 500_000;

/**
 * Cached results by server fingerprint, then by running backend. The results are dropped when their backend stops, and
 * a write through one backend clears the results of all backends of that server.
 */
export type Caches = Map<string, WeakMap<Backend, Map<string, { json: string; at: number }>>>;

/**
 * Answers a repeated read-only call from memory, for `cache_ttl` seconds or until a call that may write. Two keys or
 * users of a gateway never share results.
 */
export function cache(caches: Caches): Middleware<StartedCall> {
  const writes = ({ server, definition }: StartedCall): boolean => accessOf(server.rules, definition) !== 'read-only';
  return onlyIf(
    (call) => call.server.cache_ttl > 0 || writes(call),
    async (call, next) => {
      const { server, backend, tool, args, params, forModel, state } = call;
      if (writes(call)) {
        // Clear before and after the write, so that a read which overlaps the write leaves no stale result behind.
        caches.delete(server.fingerprint);
        return next().finally(() => caches.delete(server.fingerprint));
      }
      const byBackend = getOrCreate(caches, server.fingerprint, () => new WeakMap());
      const results = getOrCreate(byBackend, backend, () => new BoundedMap(MAX_CACHED));
      const key = digest([call.caller.peer.key, tool, args, params]);
      const at = Date.now();
      const cached = results.get(key);
      if (cached && at >= cached.at && at - cached.at < server.cache_ttl * 1000) {
        const age = Math.round((at - cached.at) / 1000);
        state.cached = true;
        if (forModel) state.notes.push(`this is a cached result, ${age} s old. The tool was not run again.`);
        return withMeta(parseJson(cached.json) as ToolResult, 'cached', { age });
      }
      const result = await next();
      const json = stringifyJson(result);
      if (!result.isError && json.length <= MAX_RESULT_CHARS) results.set(key, { json, at });
      return result;
    },
  );
}
