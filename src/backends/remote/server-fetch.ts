import { McpfindError } from '../../errors/error.js';
import type { TokenManager } from '../../oauth/token-manager.js';
import {
  brokenReply,
  LineReader,
  MAX_INBOUND_BYTES,
  MAX_INBOUND_MIB,
  messagesIn,
  strictEnvelope,
} from '../../protocol/framing.js';
import { markIntegersInText, unmarkIntegersInText } from '../../protocol/json.js';
import { RpcCode } from '../../protocol/mcp.js';
import { ignore } from '../../util/async.js';
import { Backoff } from '../../util/backoff.js';
import { isInfinite, someLeaf } from '../../util/objects.js';
import { type BackendContext, NotSentError } from '../backend.js';
import { Cookies } from './cookies.js';

const tooLarge = (): Error =>
  new Error(`a message of more than ${MAX_INBOUND_MIB} MiB, which is mcpfind's limit; ask for less at once`);

/** Rewrites a message so that the SDK loses nothing: the envelope is made strict and long integers are marked. */
function normalizeMessage(json: string): string | undefined {
  const marked = markIntegersInText(json);
  try {
    const message = strictEnvelope(JSON.parse(marked));
    return message && (someLeaf(message, isInfinite) ? marked : JSON.stringify(message));
  } catch (error) {
    // A RangeError means that the message is valid but too deeply nested to stringify. Pass it on as it is.
    return error instanceof RangeError ? marked : undefined;
  }
}

/** Turns a broken reply into an error reply. The SDK would skip the event, and the request would keep waiting. */
function normalizeEventData(data: string): string {
  const json =
    normalizeMessage(data) ?? brokenReply(markIntegersInText(data)).map((reply) => JSON.stringify(reply))[0] ?? data;
  return `data: ${json.replaceAll('\n', '\ndata: ')}\n`;
}

function normalizeEvents(): TransformStream<Uint8Array, Uint8Array> {
  let lines: LineReader;
  let endedInReturn = false;
  /** An event's data may span several lines, so the lines are collected before parsing. */
  let data: string[] = [];
  let bytes = 0;
  return new TransformStream({
    start(output) {
      const onLine = (line: string): void => {
        if (line.startsWith('data:')) {
          data.push(line.slice(5).trim());
          bytes += Buffer.byteLength(line);
          if (bytes > MAX_INBOUND_BYTES) output.error(tooLarge());
        } else if (line || data.length === 0) output.enqueue(Buffer.from(`${line}\n`));
        else {
          output.enqueue(Buffer.from(`${normalizeEventData(data.join('\n'))}\n`));
          [data, bytes] = [[], 0];
        }
      };
      lines = new LineReader(onLine, () => output.error(tooLarge()));
    },
    transform(chunk) {
      // Lines end in CR, LF or CRLF, and a chunk may end between CR and LF. Latin-1 keeps every byte unchanged.
      const text = Buffer.from(chunk).toString('latin1');
      const fresh = endedInReturn ? text.replace(/^\n/, '') : text;
      endedInReturn = text.endsWith('\r');
      lines.push(Buffer.from(fresh.replace(/\r\n?/g, '\n'), 'latin1'));
    },
  });
}

function normalizeBody(): TransformStream<Uint8Array, Uint8Array> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  return new TransformStream({
    transform(chunk) {
      bytes += chunk.length;
      if (bytes > MAX_INBOUND_BYTES) throw tooLarge();
      chunks.push(chunk);
    },
    flush(output) {
      const body = Buffer.concat(chunks).toString();
      output.enqueue(Buffer.from(normalizeMessage(body) ?? markIntegersInText(body)));
    },
  });
}

/** Limits the size of each message in a response, and normalizes the messages for the SDK. */
function normalizeResponse(response: Response): Response {
  const { body, status, statusText, headers } = response;
  const isStream = /^text\/event-stream/i.test(headers.get('content-type') ?? '');
  return new Response(body?.pipeThrough(isStream ? normalizeEvents() : normalizeBody()), {
    status,
    statusText,
    headers,
  });
}

/** The SDK refuses a JSON reply that has another content type, such as text/plain, although the call has run. */
async function withJsonType(response: Response): Promise<Response> {
  const isKnown = /^(application\/json|text\/event-stream)\s*(;|$)/i.test(response.headers.get('content-type') ?? '');
  if (response.status !== 200 || isKnown) return response;
  const [text, headers] = [await response.text(), new Headers(response.headers)];
  if (messagesIn(text).length > 0) headers.set('content-type', 'application/json');
  return new Response(text, { headers });
}

const PING_TIMEOUT_MS = 5000;
const PING = JSON.stringify({ jsonrpc: '2.0', id: 'session-check', method: 'ping' });

/** The `fetch` for the SDK's HTTP transports. It adds OAuth tokens, normalizes replies and detects lost sessions. */
export class ServerFetch {
  /** The original error to show the user, since the SDK wraps whatever `fetch` throws during a handshake. */
  lastError?: McpfindError;
  /** Whether the server has asked for a token, or for another token, since this was last reset. */
  wasChallenged = false;
  private readonly cookies = new Cookies();

  constructor(
    private readonly context: BackendContext,
    private readonly tokens: TokenManager,
  ) {}

  /** Set `inSession` for the SSE transport, which has its session id in the URL and not in a header. */
  async fetch(url: string | URL, init: RequestInit = {}, inSession = false): Promise<Response> {
    const body = typeof init.body === 'string' ? unmarkIntegersInText(init.body) : init.body;
    try {
      const response = normalizeResponse(await this.sendWithToken(url, { ...init, body }));
      const hasSession = inSession || new Headers(init.headers).has('mcp-session-id');
      if (init.method === 'POST' && hasSession && (await this.isSessionGone(response, url, init))) {
        throw new NotSentError(this.context.server.name, 'it has forgotten the session');
      }
      // The tool's schema has changed without a notification. The retry lists the tools again.
      if (new Headers(init.headers).get('mcp-method') === 'tools/call' && (await isHeaderMismatch(response)))
        throw new NotSentError(this.context.server.name, "it found that the headers don't match the call");
      return init.method === 'POST' ? await withJsonType(response) : response;
    } catch (error) {
      if (error instanceof McpfindError) this.lastError = error;
      throw error;
    }
  }

  /** Reopens the notification stream until it works. The SDK gives up after two tries and ignores a lost session. */
  async reopenStream(url: string | URL, init: RequestInit): Promise<Response> {
    const headers = new Headers(init.headers);
    for (const backoff = new Backoff(); ; await backoff.wait(init.signal ?? undefined)) {
      const response = await this.fetch(url, { ...init, headers }).catch(ignore);
      if (!response) continue;
      if (response.status < 400 || response.status === 405) return response;
      const isAboutSession = await isSessionError(response).catch(ignore);
      if (isAboutSession && headers.has('mcp-session-id') && (await this.isPingRefused(url, init))) {
        this.context.onSessionExpired();
        return response;
      }
      // The server may have rejected the request because it no longer knows the last event id.
      if (response.status < 500) headers.delete('last-event-id');
      await response.body?.cancel().catch(ignore);
    }
  }

  /** A 404 without a reply means a lost session. Other errors may come from the tool, so a ping must confirm them. */
  private async isSessionGone(response: Response, url: string | URL, init: RequestInit): Promise<boolean> {
    if (!(await isSessionError(response))) return false;
    const isReply = messagesIn(await response.clone().text()).some(
      (reply) => 'id' in reply && typeof reply.id === 'number',
    );
    return (response.status === 404 && !isReply) || this.isPingRefused(url, init);
  }

  private async isPingRefused(url: string | URL, init: RequestInit): Promise<boolean> {
    const headers = new Headers(init.headers);
    headers.set('content-type', 'application/json');
    headers.set('accept', 'application/json, text/event-stream');
    try {
      const signal = AbortSignal.timeout(PING_TIMEOUT_MS);
      const pong = await this.sendWithToken(url, { ...init, method: 'POST', headers, body: PING, signal });
      return await isSessionError(pong).finally(() => pong.body?.cancel());
    } catch {
      // A ping that failed to send doesn't prove that the session is gone.
      return false;
    }
  }

  private sendWithToken(url: string | URL, init: RequestInit): Promise<Response> {
    if (new Headers(init.headers).has('authorization')) return this.send(url, init);
    const onChallenge = (): void => {
      this.wasChallenged = true;
    };
    return this.tokens.authorized((token) => this.send(url, init, token), { onChallenge });
  }

  private send(url: string | URL, init: RequestInit, token?: string): Promise<Response> {
    const headers = new Headers(init.headers);
    if (token) headers.set('authorization', `Bearer ${token}`);
    return this.cookies.fetch(this.context, url, { ...init, headers });
  }
}

/** For an unknown session, MCP specifies 404. Many servers send 400 and mention the session or the handshake. */
async function isSessionError(response: Response): Promise<boolean> {
  if (response.status !== 400) return response.status === 404;
  return /session|not initiali[sz]ed/i.test(await response.clone().text());
}

async function isHeaderMismatch(response: Response): Promise<boolean> {
  const replies = response.status === 400 ? messagesIn(await response.clone().text()) : [];
  return replies.some((reply) => reply.error && reply.error.code === RpcCode.headerMismatch);
}
