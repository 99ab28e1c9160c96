import { type ClientQuirks, quirksOf } from '../protocol/client-quirks.js';
import { isRequest, type ProtocolEra, type RpcMessage, type RpcRequest } from '../protocol/mcp.js';
import { envelopeError, hasEnvelope, LOG_LEVELS, META, metaOf } from '../protocol/versions.js';
import { discoverResult, initializeResult } from '../server/handshake.js';
import { acknowledgement, followedBy } from '../server/listen-filter.js';
import { resultFor } from '../server/results.js';
import type { Exchange } from '../server/serve-stdio.js';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import type { Snapshot } from './snapshot.js';

/** Answers a client's first requests from a snapshot, and remembers what the full server must know of them. */
export class SavedAnswers {
  clientName = '';
  quirks: ClientQuirks = {};
  private era?: ProtocolEra;
  /** The latest exchange of each method. */
  private readonly byMethod = new Map<string, Exchange>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly isCatalogCurrent: () => boolean,
  ) {}

  get exchanges(): Exchange[] {
    return [...this.byMethod.values()];
  }

  get hasListedTools(): boolean {
    return this.byMethod.has('tools/list');
  }

  /** Returns the messages to send, or undefined if this message needs the full server. */
  to(message: RpcMessage): RpcMessage[] | undefined {
    if (!isRequest(message)) return message.method === 'notifications/initialized' ? [] : undefined;
    const { method, params } = message;
    const era = this.era ?? (hasEnvelope(params) ? 'modern' : 'legacy');
    if (era === 'modern' && envelopeError(params)) return undefined;
    if (era === 'modern') this.introduce(metaOf(params)[META.clientInfo]);
    else if (method === 'initialize') this.introduce(params?.clientInfo);
    const reply =
      era === 'modern' && method === 'subscriptions/listen' ? this.listen(message) : this.answer(message, era);
    if (reply && method !== 'server/discover') this.era = era;
    return reply && [reply];
  }

  private introduce(clientInfo: unknown): void {
    const { name, version } = asObject(clientInfo);
    this.clientName = asString(name);
    this.quirks = quirksOf(this.clientName, asString(version));
  }

  private answer(request: RpcRequest, era: ProtocolEra): RpcMessage | undefined {
    const { id, method } = request;
    const saved = this.list(request) ?? this.handshake(request, era);
    if (!saved) return undefined;
    const result = resultFor({ era, quirks: this.quirks }, method, saved);
    this.byMethod.set(method, { request, result });
    return { jsonrpc: '2.0', id, result };
  }

  private handshake({ method, params = {} }: RpcRequest, era: ProtocolEra): JsonObject | undefined {
    const { introduction } = this.snapshot;
    if (era === 'modern') return method === 'server/discover' ? discoverResult(introduction) : undefined;
    if (method === 'initialize') return initializeResult(params, introduction);
    const isLevel = method === 'logging/setLevel' && LOG_LEVELS.includes(asString(params.level));
    return isLevel || method === 'ping' ? {} : undefined;
  }

  private list({ method, params }: RpcRequest): JsonObject | undefined {
    const { tools, exposes, catalog } = this.snapshot;
    if (params?.cursor !== undefined) return undefined;
    if (Object.hasOwn(catalog.lists, method)) return this.isCatalogCurrent() ? catalog.lists[method] : undefined;
    const own = method === 'tools/list' ? tools[JSON.stringify(this.quirks)] : undefined;
    return own && (!exposes || this.isCatalogCurrent()) ? { tools: [...own, ...catalog.exposed] } : undefined;
  }

  /** The client counts as having seen the lists that it follows, so that it is told if they have changed. */
  private listen(request: RpcRequest): RpcMessage | undefined {
    const followed = followedBy(request, this.snapshot.introduction.capabilities);
    const isSimple = followed.methods.length > 0 && followed.uris.length === 0 && !this.byMethod.has(request.method);
    const asListed = (method: string): unknown => this.answer({ ...request, id: method, method }, 'modern');
    if (!isSimple || !followed.methods.every(asListed)) return undefined;
    this.byMethod.set(request.method, { request });
    return acknowledgement(request.id, followed);
  }
}
