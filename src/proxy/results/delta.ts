import type { Peer } from '../../backends/backend.js';
import type { LiveConfig } from '../../config/live.js';
import { jsonIn, stringifyJson } from '../../protocol/json.js';
import { blocksOf, type ToolResult, textIn, textLength } from '../../protocol/mcp.js';
import { BoundedMap, digest, getOrCreate } from '../../util/objects.js';
import { type Call, type Middleware, onlyIf } from '../call.js';
import type { ResultStore } from './result-store.js';
import { howToRead, isTooLong, mayShorten, replaceContent, resultTextOf } from './result-text.js';

const REMEMBERED_CALLS = 1000;
const DIFF_TIMEOUT_MS = 200;

interface PreviousResult {
  /** The id under which the result's text is stored. */
  textId: string;
  /** A hash of everything else in the result. */
  restHash: string;
}

/** Spreads one-line JSON over many lines, so that a line diff is useful. */
function toMultiline(text: string): string {
  const value = text.trim().includes('\n') ? undefined : jsonIn(text);
  return value ? stringifyJson(value, 1) : text;
}

async function diffOf(before: string, after: string): Promise<string | undefined> {
  const { structuredPatch } = await import('diff');
  const patch = structuredPatch('', '', toMultiline(before), toMultiline(after), '', '', {
    context: 2,
    timeout: DIFF_TIMEOUT_MS,
  });
  const lines = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldStart},${oldLines} +${newStart},${newLines} @@`,
    ...lines,
  ]);
  return lines?.join('\n');
}

/** Answers a repeated call with a diff against its last result, for servers with `delta` on. The tool still runs. */
export function delta(config: LiveConfig, resultStore: ResultStore): Middleware {
  const histories = new WeakMap<Peer, Map<string, PreviousResult>>();

  async function shorten(
    call: Call,
    result: ToolResult,
    key: string,
    history: Map<string, PreviousResult>,
  ): Promise<ToolResult> {
    const { peer } = call.caller;
    const whole = resultTextOf(result);
    const text = whole.text || whole.structured;
    const stored = await resultStore.put(peer, text);
    const structured =
      whole.structured && whole.structured !== text ? (await resultStore.put(peer, whole.structured)).id : undefined;
    const current = {
      textId: stored.id,
      restHash: digest([structured, blocksOf(result).filter((block) => !textIn(block))]),
    };
    const last = history.get(key);
    if (text && !call.caller.signal.aborted) history.set(key, current);
    if (!last || !text) return result;
    const readHint = `For all of it, use ${howToRead(stored.id)}.${structured ? ` Its structured content has the id "${structured}".` : ''}`;
    if (last.textId === stored.id) {
      const notice = `mcpfind: the tool ran, and its result is unchanged since your last call with these arguments. ${readHint}`;
      return last.restHash === current.restHash ? replaceContent(result, { notice, texts: [], stored }) : result;
    }
    const before = await resultStore.get(peer, last.textId);
    const diff = before && (await diffOf(before, text));
    const notice = `mcpfind: the tool ran. This is a diff against the result of your last call with these arguments. ${readHint}`;
    if (!diff) return result;
    // The worst case for length: the notice and the diff, escaped as JSON in `structuredContent`.
    const longest = notice + stringifyJson(diff) + ' '.repeat(100);
    const isWorthSending =
      longest.length < text.length && ![longest, diff].some((form) => isTooLong(form, config, peer));
    return isWorthSending ? replaceContent(result, { notice, texts: [diff], stored }) : result;
  }

  // Stateless clients can't be told apart, and a replica sees only some calls. The previous result is then unknown.
  const seesAllCalls = ({ isStateless, hasReplicas }: Peer): boolean => !isStateless && !hasReplicas;
  const applies = (call: Call): boolean => call.server.delta && mayShorten(call) && seesAllCalls(call.caller.peer);
  return onlyIf(applies, async (call, next) => {
    const { server, tool, args, agent, caller, state } = call;
    const result = await next();
    if (result.isError) return result;
    const history = getOrCreate(histories, caller.peer, () => new BoundedMap<string, PreviousResult>(REMEMBERED_CALLS));
    const key = digest([agent, server.name, tool, args]);
    const short = await shorten(call, result, key, history).catch(() => {
      // The full result could not be stored. Send this result and the next one in full.
      history.delete(key);
      return result;
    });
    state.savedChars += textLength(result) - textLength(short);
    return short;
  });
}
