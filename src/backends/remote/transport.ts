import {
  type JSONRPCMessage,
  ProtocolError,
  type RequestId,
  SdkError,
  SdkHttpError,
  SSEClientTransport,
  SseError,
  StreamableHTTPClientTransport,
  type Transport,
  type TransportSendOptions,
  UnsupportedProtocolVersionError,
} from '@modelcontextprotocol/client';
import type { RemoteLaunch } from '../../config/launch.js';
import { commandFor } from '../../config/server.js';
import type { Credentials } from '../../oauth/credentials.js';
import { TokenManager } from '../../oauth/token-manager.js';
import { endpointOf } from '../../protocol/fetch.js';
import { messagesIn } from '../../protocol/framing.js';
import { markIntegers, unmarkIntegers } from '../../protocol/json.js';
import type { Trace } from '../../protocol/trace.js';
import { MODERN_VERSION } from '../../protocol/versions.js';
import { type Deferred, deferred, ignore, within } from '../../util/async.js';
import { asArray, asString } from '../../util/objects.js';
import { type Backend, type BackendContext, NotSentError } from '../backend.js';
import { type BackendTransport, type ConnectionMethod, handshake, slowProbe } from '../mcp/handshake.js';
import { ServerFetch } from './server-fetch.js';

const END_SESSION_MS = 1000;

interface OpenRequest {
  answered: Deferred<void>;
  stream: AbortController;
}

/** Finds a JSON-RPC error in a 400 or 404 response. The SDK would report only the HTTP failure. */
function errorReplyIn(error: unknown, id: RequestId): JSONRPCMessage | undefined {
  if (!(error instanceof SdkHttpError && [400, 404].includes(error.status))) return undefined;
  return messagesIn(asString(error.data.text)).find((reply) => reply.error && reply.id === id) as JSONRPCMessage;
}

/** Wraps an HTTP transport of the SDK so that a request fails at once when its answer can no longer arrive. */
class HttpBackendTransport implements BackendTransport {
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;
  trace?: Trace;
  readonly hasPerRequestStream: boolean;
  private readonly inner: Transport;
  private readonly open = new Map<RequestId, OpenRequest>();
  /** Identifies the notification stream: the SDK reuses one signal for it, but uses a new signal for each request. */
  private streamSignal?: AbortSignal | null;
  private closing?: Promise<void>;

  constructor(
    kind: 'streamable' | 'sse',
    private readonly http: ServerFetch,
    private readonly context: BackendContext,
  ) {
    const { url, headers } = endpointOf(context.server.launch as RemoteLaunch);
    const fetch = (target: string | URL, init: RequestInit = {}): Promise<Response> =>
      kind === 'streamable' && init.method === 'GET'
        ? this.listen(target, init)
        : http.fetch(target, init, kind === 'sse');
    const Inner = kind === 'sse' ? SSEClientTransport : StreamableHTTPClientTransport;
    this.hasPerRequestStream = kind === 'streamable';
    this.inner = new Inner(url, { fetch, requestInit: { headers } });
    this.inner.onmessage = (message) => this.receive(unmarkIntegers(message));
  }

  get hasSession(): boolean {
    return !this.hasPerRequestStream || this.inner.sessionId !== undefined;
  }

  async start(): Promise<void> {
    this.http.lastError = undefined;
    this.http.wasChallenged = false;
    await this.inner.start();
    // With SSE, the session ends with the stream. The SDK's reconnect would start a session without a handshake.
    this.inner.onerror = (error) => {
      if (!(error instanceof SseError)) return;
      this.context.onDisconnect('closed its event stream');
      void this.close();
    };
  }

  setProtocolVersion(version: string): void {
    this.inner.setProtocolVersion?.(version);
  }

  async send(message: JSONRPCMessage, options?: TransportSendOptions): Promise<void> {
    this.trace?.('sent', message);
    if ('method' in message && 'id' in message && !options?.onRequestStreamEnd) return this.request(message, options);
    const isCancel = 'method' in message && message.method === 'notifications/cancelled';
    await this.inner.send(markIntegers(message), options).finally(() => {
      if (isCancel) this.open.get(message.params?.requestId as RequestId)?.stream.abort();
    });
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      this.onclose?.();
      if (this.inner instanceof StreamableHTTPClientTransport)
        await within(END_SESSION_MS, this.inner.terminateSession().catch(ignore));
      await this.inner.close();
    })();
    return this.closing;
  }

  /** The notification stream is optional, so it is only reopened persistently if the server has provided it before. */
  private async listen(url: string | URL, init: RequestInit): Promise<Response> {
    if (this.streamSignal && init.signal === this.streamSignal) return this.http.reopenStream(url, init);
    const response = await this.http.fetch(url, init);
    if (response.ok && !new Headers(init.headers).has('last-event-id')) this.streamSignal ??= init.signal;
    return response;
  }

  /** Stays pending until the answer arrives, so that it can still reject. The SDK then fails the request. */
  private async request(message: JSONRPCMessage & { id: RequestId }, options?: TransportSendOptions): Promise<void> {
    const request = { answered: deferred(), stream: new AbortController() };
    const { answered, stream } = request;
    options?.requestSignal?.addEventListener('abort', () => stream.abort());
    stream.signal.addEventListener('abort', () => answered.resolve());
    const onRequestStreamEnd = (): void => answered.reject(new Error('the response ended without an answer'));
    this.open.set(message.id, request);
    try {
      const sent = this.inner.send(markIntegers(message), {
        ...options,
        requestSignal: stream.signal,
        onRequestStreamEnd,
      });
      await Promise.all([sent, answered.promise]);
    } catch (error) {
      const reply = errorReplyIn(error, message.id);
      if (!reply) throw error;
      this.receive(reply);
    } finally {
      this.open.delete(message.id);
    }
  }

  private receive(message: JSONRPCMessage): void {
    this.trace?.('received', message);
    if (!('method' in message)) this.open.get(message.id as RequestId)?.answered.resolve();
    this.onmessage?.(message);
  }
}

const PROBE_TIMEOUT_MS = 5000;

/** Returns the server's protocol versions if the error says that it supports only 2026-07-28 or later. */
function modernVersionsIn(error: unknown): string[] | undefined {
  const versions = error instanceof UnsupportedProtocolVersionError ? asArray(error.supported).map(String) : [];
  return versions.length > 0 && versions.every((version) => version >= MODERN_VERSION) ? versions : undefined;
}

/** Rewords a failed connection as a clause that follows "did not start:". */
function explained(cause: unknown, { server }: BackendContext): unknown {
  if (cause instanceof NotSentError) return new Error(cause.reason);
  if (!(cause instanceof SdkHttpError)) return cause;
  if (cause.status === 401) return new Error('it refused the Authorization header of the config with HTTP 401');
  const hint = cause.status === 403 ? ` (it may need a key in "headers", or "${commandFor('login', server)}")` : '';
  return new Error(`HTTP ${cause.status}${hint}, ${cause.message}`);
}

/** Connects over HTTP. The newest protocol version is tried first, since a rejected probe is harmless there. */
export async function connectRemote(context: BackendContext, credentials: Credentials): Promise<Backend> {
  const tokens = new TokenManager(context.server, credentials, context.log);
  const http = new ServerFetch(context, tokens);
  const method = (name: string, kind: 'streamable' | 'sse'): ConnectionMethod => ({
    name,
    open: () => new HttpBackendTransport(kind, http, context),
    shouldTryNext: (error) =>
      !http.lastError &&
      !modernVersionsIn(error) &&
      [SdkError, ProtocolError, SseError].some((type) => error instanceof type),
  });
  const streamable = method('modern', 'streamable');
  let probeRefusal: Error | undefined;
  const modern = (probe: { timeoutMs: number }): ConnectionMethod => ({
    ...streamable,
    negotiation: { mode: { pin: MODERN_VERSION }, probe },
    // Some servers answer 401 to every method that they don't know. Only `initialize` shows whether a login is needed.
    shouldTryNext(error) {
      probeRefusal = http.wasChallenged ? http.lastError : undefined;
      return probeRefusal !== undefined || streamable.shouldTryNext(error);
    },
  });
  const probe = context.lastMethod === 'modern' ? slowProbe(context) : { timeoutMs: PROBE_TIMEOUT_MS };
  try {
    return await handshake([modern(probe), method('legacy', 'streamable'), method('sse', 'sse')], context).catch(
      (error) => {
        const versions = modernVersionsIn(error);
        if (!versions) throw error;
        // The probe was skipped or timed out on a slow server, so try it again with more time.
        if (versions.includes(MODERN_VERSION)) return handshake([modern(slowProbe(context))], context);
        throw new Error(`it supports only MCP version ${versions.join(', ')}, which needs a newer mcpfind`);
      },
    );
  } catch (error) {
    const isRefusal = error instanceof SdkHttpError && error.status < 500;
    throw explained(http.lastError ?? (isRefusal ? (probeRefusal ?? error) : error), context);
  }
}
