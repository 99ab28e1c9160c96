import { stringifyJson } from '../../protocol/json.js';
import { blocksOf } from '../../protocol/mcp.js';
import { isObject } from '../../util/objects.js';
import { type Middleware, onlyIf, type StartedCall } from '../call.js';

const crossesEras = ({ backend, caller, fromCode }: StartedCall): boolean =>
  backend.info.era === 'modern' && caller.peer.era === 'legacy' && !fromCode;

/**
 * Wraps a `structuredContent` that is not an object as `{ result }`. Protocol 2026-07-28 allows any value there, but a
 * client of an older version would reject the whole result.
 */
export const wrapStructuredContent: Middleware<StartedCall> = onlyIf(crossesEras, async (_call, next) => {
  const result = await next();
  const { structuredContent: value } = result;
  if (value === undefined || isObject(value)) return result;
  // Add the value as text too, as the SDK's server does for an older client.
  const blocks = blocksOf(result);
  const asText = blocks.some((block) => block.type === 'text') ? [] : [{ type: 'text', text: stringifyJson(value) }];
  return { ...result, content: [...blocks, ...asText], structuredContent: { result: value } };
});
