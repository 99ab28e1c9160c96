import { missingCapability } from '../backends/pool/client-router.js';
import type { LiveConfig } from '../config/live.js';
import { accessOf, matches } from '../config/rules.js';
import type { ServerConfig } from '../config/server.js';
import { hasCode, McpfindError } from '../errors/error.js';
import { stringifyJson } from '../protocol/json.js';
import { APPROVAL_FLAG, type Tool } from '../protocol/mcp.js';
import { asObject, type JsonObject, mapLeaves } from '../util/objects.js';
import { oneLine, plural, withEscapedInvisibles } from '../util/text.js';
import type { Call } from './call.js';

const MAX_ARGUMENTS_CHARS = 4000;
const SHORTENED_VALUE_CHARS = 300;
/** The usable width of an 80-column line, after a client's margins and word wrapping. */
const LINE_CHARS = 66;
/** The lengths to which a summary may cut each value. The longest that lets the summary fit is used. */
const SUMMARY_VALUE_CHARS = [120, 80, 50, 30, 15];

const cut = (text: string, max: number): string =>
  text.length <= max ? text : `${text.slice(0, max).toWellFormed()}… (${plural(text.length - max, 'more character')})`;

/** Shortens each value separately, so that a long value can't hide another, such as the recipient of a payment. */
function formatArguments(args: JsonObject): string {
  const whole = stringifyJson(args, 2);
  if (whole.length <= MAX_ARGUMENTS_CHARS) return whole;
  const short = mapLeaves(args, (leaf) => (typeof leaf === 'string' ? cut(leaf, SHORTENED_VALUE_CHARS) : leaf));
  const lines = Object.entries(asObject(short)).map(
    ([key, value]) => `  ${cut(`${stringifyJson(key)}: ${stringifyJson(value)}`, MAX_ARGUMENTS_CHARS / 4)}`,
  );
  return cut(`{\n${lines.join(',\n')}\n}`, 5 * MAX_ARGUMENTS_CHARS);
}

/** Describes the call on one line of about `maxChars` characters. */
function summarizeCall(head: string, args: JsonObject, maxChars: number): string {
  const shortened = (max: number): unknown =>
    mapLeaves(args, (leaf) =>
      typeof leaf === 'string' && leaf.length > max ? `${leaf.slice(0, max).toWellFormed()}…` : leaf,
    );
  const lines = SUMMARY_VALUE_CHARS.map((max) => `${head} ${withEscapedInvisibles(stringifyJson(shortened(max)))}`);
  return lines.find((line) => line.length <= maxChars) ?? `${lines.at(-1)?.slice(0, maxChars).toWellFormed()}…`;
}

/** Words the approval question. If the client shows only a few `lines`, the question starts with a summary. */
function approvalQuestion({ server, tool, args }: Call, lines?: number): string {
  if (!lines) {
    const head = `mcpfind: call the tool "${oneLine(tool)}" of server "${oneLine(server.name)}" with these arguments?`;
    return `${head}\n${withEscapedInvisibles(formatArguments(args))}`;
  }
  // Such a client wraps a single paragraph, but cuts off each line of a multi-line text, so use no line breaks.
  const head = `Call ${oneLine(`${server.name}/${tool}`)}?`;
  const compact = `${head} ${withEscapedInvisibles(stringifyJson(args))}`;
  if (compact.length <= lines * LINE_CHARS) return compact;
  // The client uses the last visible line to say that there is more text.
  const whole = withEscapedInvisibles(formatArguments(args)).replace(/\n */g, ' ');
  return `${summarizeCall(head, args, (lines - 1) * LINE_CHARS)} In full: ${whole}`;
}

/** The setting because of which a call needs approval. */
export type AskRule = 'ask' | 'ask_destructive' | 'ask_flagged';

/** Whether the tool itself demands that the user approves each call. */
export const isFlagged = ({ ask_flagged }: ServerConfig, tool: Tool): boolean =>
  ask_flagged && asObject(tool._meta)[APPROVAL_FLAG] === true;

export function askRuleFor(server: ServerConfig, tool: Tool, config: LiveConfig): AskRule | undefined {
  if (matches(server.rules.ask, tool.name)) return 'ask';
  if (config.current.proxy.ask_destructive && accessOf(server.rules, tool) === 'destructive') return 'ask_destructive';
  return isFlagged(server, tool) ? 'ask_flagged' : undefined;
}

/** An answer that comes faster than this was sent by the client, because no user reads a question so quickly. */
const MIN_READING_MS = 1000;

const CHOICES = {
  once: 'Yes, once',
  session: 'Yes, and this tool for as long as this client stays connected',
  no: 'No',
};

function approvalForm(mayRemember: boolean): JsonObject {
  const choices = Object.entries(CHOICES).filter(([value]) => value !== 'session' || mayRemember);
  const allow = {
    type: 'string',
    title: 'Allow it?',
    enum: choices.map(([value]) => value),
    enumNames: choices.map(([, name]) => name),
    default: 'once',
  };
  return { type: 'object', properties: { allow } };
}

/** Asks the user to approve a call, in the terminal or through the client. Returns undefined if neither can ask. */
export async function askForApproval(
  call: Call,
  mayRemember: boolean,
): Promise<keyof typeof CHOICES | 'unanswered' | undefined> {
  const { caller } = call;
  const message = approvalQuestion(call, caller.peer.quirks?.questionLines);
  if (caller.confirm) return (await caller.confirm(message)) ? 'once' : 'no';
  const request = { method: 'elicitation/create', params: { message, requestedSchema: approvalForm(mayRemember) } };
  if (!caller.ask || missingCapability(request, caller.peer)) return undefined;
  const askedAt = performance.now();
  const reply = await caller.ask(request, caller.signal).catch((error) => {
    if (hasCode(error, 'unavailable'))
      throw new McpfindError(
        'unavailable',
        `The tool was not called, since the user's approval could not be received. ${error.message}`,
      );
    caller.signal.throwIfAborted();
  });
  if (!reply) return undefined;
  // Unattended clients declare that they support elicitation, and then cancel every question.
  if (reply.action === 'cancel') return 'unanswered';
  const isInstant = performance.now() - askedAt < MIN_READING_MS;
  if (reply.action === 'decline' && isInstant && caller.peer.quirks?.autoDeclines) return 'unanswered';
  // Some clients show only "accept" and "decline", and no form.
  const { allow = 'once' } = asObject(reply.content);
  return reply.action === 'accept' && (allow === 'once' || allow === 'session') ? allow : 'no';
}
