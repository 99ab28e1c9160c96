import type { App } from '../app/app.js';
import type { Caller, Peer, User } from '../backends/backend.js';
import { type ClientQuirks, quirksOf } from '../protocol/client-quirks.js';
import { type Message, type ProtocolEra, RpcCode, RpcError, type Send } from '../protocol/mcp.js';
import { OutgoingRequests } from '../protocol/outgoing-requests.js';
import { LOG_LEVELS, META } from '../protocol/versions.js';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import type { ClientRequest } from './client-request.js';
import { PendingInputCalls } from './pending-input-calls.js';

/** What mcpfind knows about a client from sources other than the client's own MCP messages. */
export interface Identity {
  /** From `--agent`. */
  agent?: string;
  /** The name of the gateway key or the signed-in user. */
  key?: string;
  user?: User;
  /** The servers that the client called through an earlier daemon. */
  calledBefore?: string[];
}

interface SessionOptions {
  era: ProtocolEra;
  identity: Identity;
  /** Delivers the messages that belong to no request. */
  send: Send;
  /** Set over stateless HTTP, where a session may stand for several clients. */
  isStateless?: boolean;
  /** Over stateless HTTP, the shared session that receives change notifications on behalf of this one. */
  subscriber?: Session;
  /** The id of this replica, if others may serve the same client. */
  replica?: string;
}

/** Protocol 2025-11-25 requires an id on a URL elicitation. Newer backends send none, so this adds one. */
function withElicitationId({ method, params }: Message): Message {
  const lacksId = method === 'elicitation/create' && params?.mode === 'url' && !params.elicitationId;
  return { method, params: lacksId ? { ...params, elicitationId: crypto.randomUUID() } : params };
}

/** The state of one client. It lasts for the connection or, over stateless HTTP, until the client stays idle. */
export class Session implements Peer {
  readonly era: ProtocolEra;
  readonly key?: string;
  readonly user?: User;
  readonly calledBefore?: string[];
  readonly isStateless?: boolean;
  readonly subscriber?: Session;
  /** A 2026-07-28 client accepts no requests from a server. `pendingCalls` handles questions for it. */
  readonly ask?: Peer['ask'];
  readonly hasReplicas: boolean;
  readonly questions: OutgoingRequests;
  readonly pendingCalls: PendingInputCalls;
  /** The servers seen in this client's search hits, so that each server's instructions are mentioned only once. */
  readonly introducedServers = new Set<string>();
  logLevel?: string;
  capabilities: JsonObject = {};
  quirks: ClientQuirks = {};
  private clientName = '';
  private openedApp?: App;
  private readonly cleanups = new Map<string, () => void>();
  private isClosed = false;

  constructor(private readonly options: SessionOptions) {
    const { era, identity, send, replica } = options;
    this.hasReplicas = Boolean(replica);
    // Every copy of a session needs ids of its own, or one answer could settle another replica's question.
    this.questions = new OutgoingRequests(0, replica && `${crypto.randomUUID()}-`);
    this.pendingCalls = new PendingInputCalls(this, replica && `${replica}.`);
    this.era = era;
    this.key = identity.key;
    this.user = identity.user;
    this.calledBefore = identity.calledBefore;
    this.isStateless = options.isStateless;
    this.subscriber = options.subscriber;
    if (era === 'legacy') this.ask = this.askThrough(send);
  }

  /** Takes what the client says about itself. */
  introduce(clientInfo: unknown, capabilities: unknown): void {
    const { name, version } = asObject(clientInfo);
    // Backends treat roots as local folders that they may open. A client with a gateway key must not choose those.
    const { roots, ...others } = asObject(capabilities);
    this.capabilities = this.key ? others : asObject(capabilities);
    this.clientName = asString(name);
    this.quirks = quirksOf(this.clientName, asString(version));
  }

  /** A 2026-07-28 client introduces itself in the `_meta` of each request. */
  readEnvelope(meta: JsonObject): void {
    this.introduce(meta[META.clientInfo], meta[META.capabilities]);
  }

  /** Opens the app, and registers this client with it until the session closes. */
  async app(runtime: { app(): Promise<App> }): Promise<App> {
    if (this.openedApp) return this.openedApp;
    const app = await runtime.app();
    this.openedApp = app;
    this.startOnce('heartbeat', () => {
      const name = (): string => this.agent();
      app.heartbeat.clients.add(name);
      return () => {
        app.heartbeat.clients.delete(name);
        app.pool.forget(this);
      };
    });
    return app;
  }

  /** Runs `start` the first time `name` is given. The function that `start` returns runs when the session closes. */
  startOnce(name: string, start: () => () => void): void {
    if (!this.cleanups.has(name) && !this.isClosed) this.cleanups.set(name, start());
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.questions.close(new RpcError(RpcCode.internal, 'The client has disconnected.'));
    this.pendingCalls.close();
    for (const stop of this.cleanups.values()) stop();
  }

  /** Gives up waiting for the client's answers, since they may not be able to reach this replica. */
  dropQuestions(error: Error): void {
    this.questions.failAll(error);
    this.pendingCalls.close();
  }

  /** Returns the agent name under which usage is recorded. With a gateway key, the key's name is the prefix. */
  agent(claimed?: string): string {
    const { key } = this;
    const name = (claimed || this.options.identity.agent || key || this.clientName || 'default').slice(0, 200);
    return key && name !== key ? `${key}/${name}` : name;
  }

  /** Makes the `Caller` through which a backend reaches the client during a request that can't be suspended. */
  callerFor(request: ClientRequest): Caller {
    return {
      peer: this,
      signal: request.signal,
      meta: request.forwardedMeta,
      ask: this.ask && this.askThrough(request.send),
      notify: (notification) => this.notifyWithin(request, notification),
    };
  }

  notify(notification: Message): void {
    if (this.wants(notification)) this.options.send({ jsonrpc: '2.0', ...notification });
  }

  notifyWithin(request: ClientRequest, notification: Message): void {
    if (this.wants(notification, request.logLevel)) request.notify(notification);
  }

  private askThrough(send: Send): Peer['ask'] {
    return (question, signal) => this.questions.send(withElicitationId(question), send, signal);
  }

  /** Applies the client's log level. A 2026-07-28 client gets log messages only if its request names a level. */
  private wants({ method, params }: Message, level = this.logLevel): boolean {
    const isLegacy = this.era === 'legacy';
    if (method === 'notifications/elicitation/complete')
      return isLegacy && Boolean(asObject(this.capabilities.elicitation).url);
    if (method === 'notifications/tasks/status') return isLegacy;
    if (method !== 'notifications/message') return true;
    return level === undefined ? isLegacy : LOG_LEVELS.indexOf(asString(params?.level)) >= LOG_LEVELS.indexOf(level);
  }
}
