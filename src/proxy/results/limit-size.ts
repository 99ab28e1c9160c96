import type { Peer } from '../../backends/backend.js';
import type { LiveConfig } from '../../config/live.js';
import { McpfindError, messageOf } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { blocksOf, errorResult, type ToolResult, textIn, textLength } from '../../protocol/mcp.js';
import { asObject, asString } from '../../util/objects.js';
import { formatNumber, listWithin, oneLine, truncate } from '../../util/text.js';
import { countCodePoints } from '../../util/text-size.js';
import type { Middleware } from '../call.js';
import { previewOf } from './preview.js';
import type { ResultStore } from './result-store.js';
import { howToRead, isTooLong, mayShorten, replaceContent, resultTextOf } from './result-text.js';

const MAX_PREVIEW_CHARS = 2000;
const MIN_PREVIEW_CHARS = 100;
const NOTICE_CHARS = 700;

/** Says where each block begins in the stored text. It says nothing about a single plain text block. */
function describeBlockOffsets(result: ToolResult): string {
  let offset = 0;
  const starts = blocksOf(result).flatMap((block) => {
    const text = textIn(block);
    if (text === undefined) return [];
    const uri = truncate(oneLine(asString(asObject(block.resource).uri)), 100);
    const start = uri ? `${offset} (${uri})` : String(offset);
    offset += countCodePoints(text) + 1;
    return start;
  });
  return starts.join() === '0' ? '' : ` Its blocks begin at ${listWithin(starts, 300)}.`;
}

/** Stores the result and returns a preview. If `isTextTooLong` is false, only the structured content is too long. */
async function shorten(
  result: ToolResult,
  isTextTooLong: boolean,
  config: LiveConfig,
  resultStore: ResultStore,
  peer: Peer,
): Promise<ToolResult> {
  const { max_result_chars: limit, code_mode } = config.current.proxy;
  const maxChars = Math.max(MIN_PREVIEW_CHARS, Math.min(MAX_PREVIEW_CHARS, limit - NOTICE_CHARS));
  const { text, structured } = resultTextOf(result);
  const [main, other] = isTextTooLong ? [text, structured] : [structured, text];
  const stored = await resultStore.put(peer, main);
  const { preview, isJson } = previewOf(main, maxChars);
  // If the other form of the result is short, it is sent unchanged. If it is long and differs, it is stored too.
  const isShort = other.length <= maxChars / 2;
  const storedOther = !isShort && other !== main && (await resultStore.put(peer, other));
  const notice =
    `mcpfind: this result has ${formatNumber(stored.chars)} characters, so only a preview follows. To read on without running ` +
    `the tool again, use ${howToRead(stored.id)}, adding "offset" and "limit" to page, "grep" to search` +
    `${isJson ? ', "select" for a JMESPath query' : ''}.${isTextTooLong ? describeBlockOffsets(result) : ''}` +
    (storedOther ? ` Its ${isTextTooLong ? 'structured content' : 'text'} has the id "${storedOther.id}".` : '') +
    (code_mode ? ' Next time, mcpfind/run_code can filter a result before you read it.' : '');
  const texts = [preview, isShort && !isTextTooLong ? text : ''];
  const extra = isShort && isTextTooLong ? { data: result.structuredContent } : {};
  return replaceContent(result, { notice, texts, stored }, extra);
}

/** Stores a result that is too long for the model's context, and returns a notice and a preview instead. */
export function limitSize(config: LiveConfig, resultStore: ResultStore, log: Logger): Middleware {
  return async (call, next) => {
    if (config.current.proxy.max_result_chars === 0 || !mayShorten(call)) return next();
    const { peer } = call.caller;
    const fits = (text: string): boolean => !isTooLong(text, config, peer);
    const result = await next().catch((error) => {
      if (error instanceof McpfindError && !fits(error.message)) return errorResult(error.message);
      throw error;
    });
    try {
      const whole = resultTextOf(result, peer.quirks?.blockSeparator);
      if (fits(whole.text) && fits(whole.structured)) return result;
      const short = await shorten(result, !fits(whole.text), config, resultStore, peer);
      call.state.savedChars += Math.max(whole.text.length, whole.structured.length) - textLength(short);
      return short;
    } catch (error) {
      // The tool has already run, so a result that is too long is better than an error.
      log.warn(`A long result of ${call.server.name}/${call.tool} could not be stored: ${messageOf(error)}`);
      return result;
    }
  };
}
