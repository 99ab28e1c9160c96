// Reads and writes JSON-RPC messages as lines, and turns malformed input into errors so that no request hangs.

import { asObject, asString, isDefined, isObject, type JsonObject } from '../util/objects.js';
import { endOfString, jsonIn, parseJson, stringifyJson, withEscapedSeparators } from './json.js';
import { RpcCode, type RpcMessage } from './mcp.js';

/** What can still be read from a message that is not valid JSON. */
interface PartialMessage {
  /** The keys of the outermost object. */
  keys: Set<string>;
  id?: string | number;
}

const VALUE = /^\s*:\s*(?:(-?\d{1,15})\s*[,}]|"([^"\\]*)")?/;
const MAX_ID_CHARS = 200;

/** Scans all top-level keys, because they may come in any order and a nested object may also have an `id`. */
function parsePartial(text: string): PartialMessage {
  const partial: PartialMessage = { keys: new Set() };
  if (!/^\s*\{/.test(text)) return partial;
  const token = /["{}]/g;
  let depth = 0;
  for (let match = token.exec(text); match; match = depth > 0 ? token.exec(text) : null) {
    if (match[0] !== '"') {
      depth += match[0] === '{' ? 1 : -1;
      continue;
    }
    const end = endOfString(text, token.lastIndex);
    token.lastIndex = end;
    const value = depth === 1 && VALUE.exec(text.slice(end, end + MAX_ID_CHARS));
    if (!value) continue;
    const key = text.slice(match.index + 1, end - 1);
    partial.keys.add(key);
    if (key === 'id') partial.id = value[1] ? Number(value[1]) : value[2];
  }
  return partial;
}

export const MAX_INBOUND_MIB = 64;
export const MAX_INBOUND_BYTES = MAX_INBOUND_MIB * 2 ** 20;
const NEWLINE = 0x0a;
const MAX_RESYNC_TRIES = 32;
const INVALID_REQUEST =
  'Invalid request. It needs "jsonrpc": "2.0", a "method", and an "id" that is a string or an integer below 2^53.';
const MAY_HAVE_RUN = 'The request may have taken effect: check before you repeat it.';

/** Splits a byte stream into lines. Only whole lines are decoded, because a chunk may end inside a character. */
export class LineReader {
  private chunks: Buffer[] = [];
  private bytes = 0;

  constructor(
    private readonly onLine: (line: string) => void,
    /** Receives the start of a line that exceeds the limit. The rest of that line is dropped. */
    private readonly onTooLong: (head: string) => void,
    private readonly maxBytes = MAX_INBOUND_BYTES,
  ) {}

  push(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      if (this.bytes === 0 && end - start <= this.maxBytes) this.onLine(chunk.toString('utf8', start, end));
      else {
        this.collect(chunk.subarray(start, end));
        this.end();
      }
      start = end + 1;
    }
    if (start < chunk.length) this.collect(chunk.subarray(start));
  }

  /** Emits the current line. Call this at the end of the stream too, in case the last line has no newline. */
  end(): void {
    const line = Buffer.concat(this.chunks).toString('utf8');
    this.chunks = [];
    this.bytes = 0;
    this.onLine(line);
  }

  private collect(part: Buffer): void {
    if (part.length === 0 || this.bytes > this.maxBytes) return;
    this.chunks.push(part);
    this.bytes += part.length;
    if (this.bytes <= this.maxBytes) return;
    const head = Buffer.concat(this.chunks, 200).toString('utf8');
    this.chunks = [];
    this.onTooLong(head);
  }
}

/** Serializes a message as one line. U+2028 and U+2029 are escaped, since `readline` splits at them from Node 24. */
export const lineOf = (message: unknown): string => `${withEscapedSeparators(stringifyJson(message))}\n`;

function withoutNullMeta(body: JsonObject): JsonObject {
  if (body._meta === undefined || isObject(body._meta)) return body;
  const { _meta, ...rest } = body;
  return rest;
}

const isId = (value: unknown): boolean => typeof value === 'string' || Number.isSafeInteger(value);

/** Checks the two `_meta` keys that the SDK validates as part of the envelope. */
function isMalformed([key, value]: [string, unknown]): boolean {
  if (key === 'progressToken') return !isId(value);
  return key === 'io.modelcontextprotocol/related-task' && typeof asObject(value).taskId !== 'string';
}

function withoutBadMeta(params: JsonObject): JsonObject {
  if (!isObject(params._meta)) return withoutNullMeta(params);
  const entries = Object.entries(params._meta);
  if (!entries.some(isMalformed)) return params;
  return { ...params, _meta: Object.fromEntries(entries.filter((entry) => !isMalformed(entry))) };
}

/** Removes extra, null and malformed envelope keys. The SDK's client would drop such a message without any answer. */
export function strictEnvelope(value: unknown): RpcMessage | undefined {
  const { jsonrpc, id, method, params, result, error } = asObject(value);
  if (jsonrpc !== '2.0') return undefined;
  const hasId = id !== undefined && id !== null;
  if (hasId && (typeof id === 'object' || typeof id === 'boolean')) return undefined;
  if (typeof method === 'string') {
    const message: JsonObject = hasId ? { jsonrpc, id, method } : { jsonrpc, method };
    if (isObject(params)) message.params = withoutBadMeta(params);
    return message as unknown as RpcMessage;
  }
  if (!hasId) return undefined;
  if (!error && (result === null || isObject(result)))
    return { jsonrpc, id, result: withoutNullMeta(result ?? {}) } as RpcMessage;
  const { code, message, data } = asObject(error);
  const reason =
    asString(message) || asString(error) || `The reply has no result object and no error message. ${MAY_HAVE_RUN}`;
  return {
    jsonrpc,
    id,
    error: { code: Number.isSafeInteger(code) ? code : RpcCode.internal, message: reason, data },
  } as RpcMessage;
}

const isReply = (keys: Set<string>): boolean => keys.has('result') || keys.has('error');

/** Builds an error reply. An unknown id is omitted, because SDK clients reject the null that JSON-RPC specifies. */
const failure = (id: unknown, code: number, message: string): RpcMessage =>
  ({ jsonrpc: '2.0', id, error: { code, message } }) as RpcMessage;

/** Turns a reply with invalid JSON, such as Python's NaN, into an error so that its request fails without waiting. */
function unreadableReply(line: string): RpcMessage[] {
  const { keys, id } = parsePartial(line);
  const message = `The reply is not valid JSON. ${MAY_HAVE_RUN}`;
  return keys.has('jsonrpc') && isReply(keys) && id !== undefined ? [failure(id, RpcCode.internal, message)] : [];
}

/** If the text is a reply that lacks `jsonrpc`, repairs it. If it is not valid JSON, returns an error reply instead. */
export function brokenReply(text: string): RpcMessage[] {
  const value = jsonIn(text);
  if (!value) return unreadableReply(text);
  const { jsonrpc, id, result, error, ...others } = asObject(value);
  // A JSON log record may also have `id` and `result`, but it has other keys too, or its result is not an object.
  const isIntendedReply = isId(id) && (isObject(result) || isObject(error)) && Object.keys(others).length === 0;
  return isIntendedReply ? [strictEnvelope({ jsonrpc: '2.0', id, result, error }) as RpcMessage] : [];
}

/** An empty batch counts as one invalid message. */
const batchOf = (value: unknown): unknown[] => (Array.isArray(value) && value.length > 0 ? value : [value]);

/** Parses the messages on a line. A message that follows other text, such as a prompt, must pass `isCredible`. */
export function messagesIn(line: string, isCredible = (_message: RpcMessage): boolean => true): RpcMessage[] {
  for (let start = 0, tries = 0; start !== -1 && tries < MAX_RESYNC_TRIES; tries++) {
    try {
      const messages = batchOf(parseJson(line.slice(start)))
        .map(strictEnvelope)
        .filter(isDefined);
      // The part that parsed may be only the end of a broken reply.
      return line.slice(0, start).trim() ? [...unreadableReply(line), ...messages.filter(isCredible)] : messages;
    } catch {
      start = line.indexOf('{', start + 1);
    }
  }
  return unreadableReply(line);
}

/** Returns a client's message in its strict form, or undefined if the value is no message. */
export function validMessage(value: unknown): RpcMessage | undefined {
  const { id, method } = asObject(value);
  // Some clients send notifications with a null id. For any other method, the client expects an answer.
  const needsNoId = id === undefined || (id === null && asString(method).startsWith('notifications/'));
  return needsNoId || isId(id) ? strictEnvelope(value) : undefined;
}

/** Parses a line from a client. Invalid input is answered through `sendError`, so that the client doesn't wait. */
export function messagesFromClient(line: string, sendError: (answer: RpcMessage) => void): RpcMessage[] {
  const answer = (keys: Set<string>, id: unknown, code: number, message: string): void => {
    // Never answer a reply. Without a method the id may be mcpfind's own, and could match an unrelated client request.
    if (!isReply(keys))
      sendError(failure(keys.has('method') && typeof id !== 'object' ? id : undefined, code, message));
  };
  // `trim` also removes a byte-order mark.
  const text = line.trim();
  if (!text) return [];
  let parsed: unknown;
  try {
    parsed = parseJson(text);
  } catch {
    const { keys, id } = parsePartial(text);
    answer(keys, id, RpcCode.parse, 'The line is not valid JSON. Send each message as one line of JSON.');
    return unreadableReply(text);
  }
  const read = (value: unknown): RpcMessage | undefined => {
    const message = validMessage(value);
    if (message?.method === undefined)
      answer(new Set(Object.keys(asObject(value))), asObject(value).id, RpcCode.invalidRequest, INVALID_REQUEST);
    return message;
  };
  return batchOf(parsed).map(read).filter(isDefined);
}

/** Builds the error reply for a line that exceeds the size limit. `head` is the start of that line. */
export function errorForLongLine(head: string): RpcMessage {
  const message = `The message is larger than ${MAX_INBOUND_MIB} MiB and was not read. Send less at once.`;
  return failure(parsePartial(head).id, RpcCode.invalidRequest, message);
}
