import type { App } from '../app/app.js';
import type { Incoming } from '../http/listener.js';
import type { RpcRequest, Send, Tool } from '../protocol/mcp.js';
import { META, metaOf } from '../protocol/versions.js';
import { ClientRequest } from '../server/client-request.js';
import type { DirectMode } from '../server/direct-mode.js';
import { dispatch } from '../server/dispatch.js';
import { exposedTools } from '../server/exposed-tools.js';
import { ListenStreams } from '../server/listen-streams.js';
import type { ServerMode } from '../server/mode.js';
import { Session } from '../server/session.js';
import { ignore } from '../util/async.js';
import { asString, digest } from '../util/objects.js';
import type { EndpointOptions } from './endpoint-options.js';
import { otherReplicaOf, relay, serveRelayed } from './replicas/relay.js';
import { sharedMemories } from './replicas/shared-memory.js';
import { Reply } from './reply.js';
import { checkModernRequest, checkParamHeaders } from './request-checks.js';

/** Finds a listed backend tool. mcpfind's own tools are skipped, since they put no parameters into headers. */
function findListedTool(name: string, mode: ServerMode | DirectMode, { catalog }: App): Tool | undefined {
  if ('definition' in mode) return mode.definition(name);
  const exposed = name.includes('__') ? exposedTools(catalog) : [];
  return exposed.find(({ definition }) => definition.name === name)?.definition;
}

/** Serves the clients of protocol 2026-07-28, which has no sessions. */
export class StatelessEndpoint {
  /** One session subscribes for all listen streams, which each get the updates that they want. */
  private readonly subscriber: Session;
  private readonly streams: ListenStreams;
  private readonly stopRelaying: () => void;

  constructor(private readonly options: EndpointOptions) {
    const { app, runtime } = options;
    const { bus } = app.store;
    this.subscriber = this.newSession();
    this.streams = new ListenStreams(runtime, this.subscriber);
    this.stopRelaying = serveRelayed(bus, this.topicOn(bus.id), (...relayed) =>
      this.serveRelayed(...relayed).catch(ignore),
    );
  }

  async handle(incoming: Incoming, message: RpcRequest): Promise<void> {
    const { headers, ended, out } = incoming;
    const { app, runtime } = this.options;
    checkModernRequest(message, headers);
    const mode = await this.options.mode();
    const tool = message.method === 'tools/call' && findListedTool(asString(message.params?.name), mode, app);
    if (tool) checkParamHeaders(message, tool, headers);
    const session = this.sessionOf(this.clientOf(message), ended);
    if (out.destroyed) return;
    const { send } = new Reply(incoming, [message], 'modern');
    const replica = app.store.postgres && otherReplicaOf(message, app.store.bus);
    if (replica) relay(app.store.bus, this.topicOn(replica), message, send, ended);
    else if (message.method === 'subscriptions/listen')
      void ended.then(this.streams.open(message, send, mode, session));
    else {
      const request = new ClientRequest(message, send);
      // In this protocol version, a client cancels a request by closing its connection.
      void ended.then(() => out.writableEnded || request.cancel(new Error('The client has disconnected.')));
      void dispatch(request, mode, runtime, session);
    }
  }

  close(): void {
    this.stopRelaying();
    this.subscriber.close();
    this.streams.close();
  }

  /** A user whose tokens match two rules has an endpoint for each, and only one of them may get a relayed request. */
  private topicOn(replica: string): string {
    const { id, app } = this.options;
    return `${replica} ${digest([id, app.config.request.key])}`;
  }

  private async serveRelayed(message: RpcRequest, send: Send, cancelled: Promise<void>): Promise<void> {
    const request = new ClientRequest(message, send);
    const session = this.sessionOf(this.clientOf(message), cancelled);
    let isAnswered = false;
    void cancelled.then(() => isAnswered || request.cancel(new Error('The client has disconnected.')));
    await dispatch(request, await this.options.mode(), this.options.runtime, session);
    isAnswered = true;
  }

  /** Requests with the same client info and capabilities share a session, so that an answer finds its waiting call. */
  private clientOf({ params }: RpcRequest): string {
    const meta = metaOf(params);
    return digest([this.options.id, meta[META.clientInfo], meta[META.capabilities]]);
  }

  private sessionOf(client: string, ended: Promise<void>): Session {
    const { app, sessions } = this.options;
    if (!sessions.has(client)) {
      const session = this.newSession(this.subscriber);
      const { postgres, bus } = app.store;
      if (postgres) sharedMemories(bus).attach(session, client);
      session.startOnce('cut off', () => bus.whileCutOff((error) => session.dropQuestions(error)));
      sessions.add(client, session);
    }
    return sessions.use<Session>(client, ended) as Session;
  }

  private newSession(subscriber?: Session): Session {
    const { runtime, app } = this.options;
    const send: Send = (message) => message.method !== undefined && this.streams.publish(message);
    const replica = app.store.bus.id;
    return new Session({ era: 'modern', identity: runtime.identity, send, isStateless: true, subscriber, replica });
  }
}
