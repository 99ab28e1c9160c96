import type { Message, RequestId, RpcRequest, Send } from '../protocol/mcp.js';
import { META } from '../protocol/versions.js';
import { asObject, asString, isObject, type JsonObject } from '../util/objects.js';

const NOT_FORWARDED: string[] = ['progressToken', META.version, META.clientInfo, META.capabilities, META.logLevel];

/** Some clients send whole JSON-RPC messages in place of answers. Those are left out, and so are asked again. */
const isAnswer = ([, answer]: [string, unknown]): boolean =>
  isObject(answer) && !('method' in answer || 'result' in answer);

/** A request that a client waits for. It separates the method's own parameters from those of the protocol. */
export class ClientRequest {
  readonly id: RequestId;
  readonly method: string;
  readonly params: JsonObject;
  /** The whole `_meta`, including the envelope of protocol 2026-07-28. */
  readonly meta: JsonObject;
  /** These two are set when a 2026-07-28 client repeats a request to answer questions. */
  readonly inputResponses?: JsonObject;
  readonly requestState?: string;
  private readonly controller = new AbortController();
  /** Fires when the client cancels the request or disconnects. */
  readonly signal: AbortSignal = this.controller.signal;

  /** `send` delivers the response, and the notifications and questions that belong to this request. */
  constructor(
    message: RpcRequest,
    readonly send: Send,
  ) {
    const { _meta, inputResponses, requestState, ...params } = message.params ?? {};
    this.id = message.id;
    this.method = message.method;
    this.params = params;
    this.meta = asObject(_meta);
    this.requestState = requestState === undefined ? undefined : asString(requestState);
    if (inputResponses !== undefined)
      this.inputResponses = Object.fromEntries(Object.entries(asObject(inputResponses)).filter(isAnswer));
  }

  /** The `_meta` for the backend. It lacks the progress token, which mcpfind replaces, and the envelope. */
  get forwardedMeta(): JsonObject {
    return Object.fromEntries(Object.entries(this.meta).filter(([key]) => !NOT_FORWARDED.includes(key)));
  }

  get logLevel(): string | undefined {
    return this.meta[META.logLevel] as string | undefined;
  }

  /** A client may give any JSON as its reason, and not all of that can be turned into text. */
  cancel(reason: unknown): void {
    this.controller.abort(typeof reason === 'string' || reason instanceof Error ? reason : undefined);
  }

  /** Progress gets the client's own token, and is dropped if the client sent none. */
  notify({ method, params }: Message): void {
    const { progressToken } = this.meta;
    if (method !== 'notifications/progress') this.send({ jsonrpc: '2.0', method, params });
    else if (progressToken !== undefined) this.send({ jsonrpc: '2.0', method, params: { ...params, progressToken } });
  }
}
