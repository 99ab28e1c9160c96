import type { Node } from 'jsonc-parser';
import type { LiveConfig } from '../../config/live.js';
import { jsonIn } from '../../protocol/json.js';
import { blocksOf, type ContentBlock, textIn, textLength, withMeta } from '../../protocol/mcp.js';
import { type Middleware, onlyIf } from '../call.js';
import { isTooLong, mayShorten, resultTextOf } from './result-text.js';

/** A longer text would not fit into a model's context even after compaction. */
const MAX_CHARS = 2_000_000;

/**
 * Removes whitespace from JSON, and writes an array of objects with the same keys as `$columns` and `$rows`. It copies
 * the original tokens, so that `1.10`, long ids and the order of keys stay unchanged.
 */
function compactJson(text: string, root: Node): string {
  const raw = ({ offset, length }: Node): string => text.slice(offset, offset + length);
  const part = (property: Node, at: number): Node => property.children?.[at] as Node;
  // If the data already has a `$columns` key, a reader could not tell it from a table written here.
  const mayTabulate = !text.includes('"$columns"');

  const write = (node: Node): string => {
    const { type, children = [] } = node;
    if (type === 'object')
      return `{${children.map((property) => `${raw(part(property, 0))}:${write(part(property, 1))}`)}}`;
    if (type !== 'array') return raw(node);
    const keysOf = (row: Node): string[] => (row.children ?? []).map((property) => raw(part(property, 0)));
    const keys = children[0]?.type === 'object' ? keysOf(children[0]) : [];
    const head = `{"$columns":[${keys}],"$rows":`;
    const isShorter = (keys.join().length + 1) * children.length > head.length + 1;
    const isUniform = (): boolean =>
      children.every((row) => row.type === 'object' && keysOf(row).join() === keys.join());
    if (!mayTabulate || keys.length === 0 || !isShorter || !isUniform()) return `[${children.map(write)}]`;
    return `${head}[${children.map((row) => `[${row.children?.map((property) => write(part(property, 1)))}]`)}]}`;
  };
  return write(root);
}

async function compactBlock(block: ContentBlock): Promise<ContentBlock> {
  const text = textIn(block) ?? '';
  if (text.length > MAX_CHARS || !jsonIn(text) || block.type !== 'text') return block;
  const { parseTree } = await import('jsonc-parser');
  try {
    return { ...block, text: compactJson(text, parseTree(text) as Node) };
  } catch {
    // The JSON is nested deeply enough to overflow the stack, so it stays as it is.
    return block;
  }
}

/** Rewrites the JSON text in a result in a shorter form without losing data, for servers with `compact` on. */
export function compact(config: LiveConfig): Middleware {
  return onlyIf(
    (call) => call.server.compact && mayShorten(call),
    async (call, next) => {
      const result = await next();
      if (result.isError) return result;
      const short = { ...result, content: await Promise.all(blocksOf(result).map(compactBlock)) };
      const saved = textLength(result) - textLength(short);
      // A result that is still too long will be stored by `limitSize`, which should store the original.
      const tooLong = Object.values(resultTextOf(short)).some((text) => isTooLong(text, config, call.caller.peer));
      if (saved <= 0 || tooLong) return result;
      call.state.savedChars += saved;
      return withMeta(short, 'compact', true);
    },
  );
}
