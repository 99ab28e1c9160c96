import type { Peer } from '../../backends/backend.js';
import type { LiveConfig } from '../../config/live.js';
import { stringifyJson } from '../../protocol/json.js';
import { blocksOf, type ToolResult, textIn, withMeta } from '../../protocol/mcp.js';
import { isDefined, isObject } from '../../util/objects.js';
import { isLongerThan, isWithin, type SizeLimit } from '../../util/text-size.js';
import type { Call } from '../call.js';

export const READ_RESULT = 'read_result';

/** The parts of a result that a model reads as text. Images and other binary blocks are left out. */
interface ResultText {
  /** The text blocks and embedded text resources, joined by a separator. */
  text: string;
  /** `structuredContent` as JSON, or empty. */
  structured: string;
}

export const resultTextOf = (result: ToolResult, separator = '\n'): ResultText => ({
  text: blocksOf(result).map(textIn).filter(isDefined).join(separator),
  structured: result.structuredContent === undefined ? '' : stringifyJson(result.structuredContent),
});

export const mayShorten = ({ forModel, server, tool }: Call): boolean =>
  Boolean(forModel) && !(server.launch.kind === 'builtin' && tool === READ_RESULT);

export const howToRead = (id: string): string =>
  `call_tool with {"server":"mcpfind","tool":"${READ_RESULT}","arguments":{"id":"${id}"}}`;

interface Replacement {
  notice: string;
  /** Each text becomes a separate block. */
  texts: string[];
  stored: { id: string; chars: number };
}

/**
 * Replaces a result's text with something shorter. The notice comes first, because clients cut off the end. If the
 * result has `structuredContent`, the new text is repeated there, because some clients then show nothing else.
 */
export function replaceContent(result: ToolResult, { notice, texts, stored }: Replacement, extra?: object): ToolResult {
  const shown = texts.filter(Boolean);
  const content = [
    ...[notice, ...shown].map((text) => ({ type: 'text', text })),
    ...blocksOf(result).filter((block) => isObject(block) && textIn(block) === undefined),
  ];
  const structured = result.structuredContent !== undefined && {
    structuredContent: { notice, ...(shown.length > 0 && { text: shown.join('\n') }), ...extra },
  };
  return withMeta({ ...result, content, ...structured }, 'result', stored);
}

/**
 * The size above which this client cuts a result. The limit is ignored if `--max-result-chars` is higher, because that
 * flag means that the user has raised the client's limit.
 */
export function clientLimit({ current, request }: LiveConfig, { quirks }: Peer): SizeLimit {
  const limit = quirks?.resultLimit ?? {};
  const isRaised = (request.proxy?.max_result_chars ?? 0) > (limit.chars ?? limit.bytes ?? Infinity);
  return current.proxy.max_result_chars === 0 || isRaised ? {} : limit;
}

/** Whether a text exceeds `max_result_chars` or the size at which this client cuts results. */
export const isTooLong = (text: string, config: LiveConfig, peer: Peer): boolean =>
  isLongerThan(text, config.current.proxy.max_result_chars) || !isWithin(text, clientLimit(config, peer));
