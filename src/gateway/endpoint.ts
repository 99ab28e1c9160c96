import { randomUUID } from 'node:crypto';
import type { App } from '../app/app.js';
import { HttpError, type Incoming, sendBody } from '../http/listener.js';
import { isRequest, type RpcRequest, type Send, type Tool } from '../protocol/mcp.js';
import { META, metaOf } from '../protocol/versions.js';
import { ClientRequest } from '../server/client-request.js';
import type { DirectMode } from '../server/direct-mode.js';
import { dispatch } from '../server/dispatch.js';
import { exposedTools } from '../server/exposed-tools.js';
import { ListenStreams } from '../server/listen-streams.js';
import type { Runtime, ServerMode } from '../server/mode.js';
import { Session } from '../server/session.js';
import { asObject, asString, digest, type JsonObject } from '../util/objects.js';
import { LegacySession } from './legacy-session.js';
import { Reply } from './reply.js';
import { type Body, checkLegacyVersion, checkModernRequest, checkParamHeaders } from './request-checks.js';
import type { HttpSessions } from './sessions.js';

/** Finds a listed backend tool. mcpfind's own tools are skipped, since they put no parameters into headers. */
function findListedTool(name: string, mode: ServerMode | DirectMode, { catalog }: App): Tool | undefined {
  if ('definition' in mode) return mode.definition(name);
  const exposed = name.includes('__') ? exposedTools(catalog) : [];
  return exposed.find(({ definition }) => definition.name === name)?.definition;
}

const NO_SESSION = 'The Mcp-Session-Id header is missing. Send "initialize" first.';
const NO_SSE = `${NO_SESSION} If your client is set to the older SSE transport, set it to Streamable HTTP ("http").`;

/** Whether a client accepts only JSON. One that offers to answer questions gets streams, which carry the questions. */
function needsJsonReplies({ accept = '' }: Incoming['headers'], { capabilities }: JsonObject = {}): boolean {
  const answersQuestions = ['elicitation', 'sampling', 'roots'].some((name) => asObject(capabilities)[name]);
  return /application\/json/i.test(accept) && !/text\/event-stream|\*/i.test(accept) && !answersQuestions;
}

/** Serves Streamable HTTP at one path for one key: with sessions before protocol 2026-07-28, stateless from then. */
export class Endpoint {
  private readonly id = randomUUID();
  /** One session subscribes for all listen streams, which each get the updates that they want. */
  private readonly subscriber: Session;
  private readonly streams: ListenStreams;

  constructor(
    private readonly mode: () => Promise<ServerMode>,
    private readonly runtime: Runtime,
    private readonly sessions: HttpSessions,
  ) {
    this.subscriber = this.statelessSession();
    this.streams = new ListenStreams(runtime, this.subscriber);
  }

  /** Writes the response itself, or throws an `HttpError`. */
  async handle(incoming: Incoming, { messages, isModern }: Body): Promise<void> {
    const [first] = messages;
    if (!isModern) return this.handleLegacy(incoming, messages);
    if (first && isRequest(first)) return this.handleStateless(incoming, first);
    sendBody(incoming.out, { status: 202 });
  }

  close(): void {
    this.subscriber.close();
    this.streams.close();
  }

  private async handleLegacy(incoming: Incoming, messages: Body['messages']): Promise<void> {
    const { method, headers, out, ended } = incoming;
    if (!['POST', 'GET', 'DELETE'].includes(method))
      throw new HttpError(405, 'This method is not allowed.', { allow: 'GET, POST, DELETE' });
    const initialize = messages.filter(isRequest).find(({ method }) => method === 'initialize');
    if (initialize && messages.length > 1) throw new HttpError(400, 'Send "initialize" by itself, not in a batch.');
    // A client that starts again may still send the id of its earlier session.
    const id = initialize ? await this.openLegacySession(incoming, initialize) : headers['mcp-session-id'];
    if (!id) throw new HttpError(400, method === 'GET' ? NO_SSE : NO_SESSION);
    const session = this.sessions.use<LegacySession>(`${this.id} ${id}`, ended);
    if (!session) throw new HttpError(404, 'Session not found. Send "initialize" for a new one.', {}, -32001);
    if (!initialize) checkLegacyVersion(headers);
    out.setHeader('mcp-session-id', id);
    if (method === 'POST') return session.post(incoming, messages);
    if (method === 'GET') return session.openStream(incoming);
    this.sessions.end(`${this.id} ${id}`);
    sendBody(out, {});
  }

  private async openLegacySession({ headers }: Incoming, { params }: RpcRequest): Promise<string> {
    const id = randomUUID();
    const format = needsJsonReplies(headers, params) ? 'json' : 'events';
    this.sessions.add(`${this.id} ${id}`, new LegacySession(await this.mode(), this.runtime, format));
    return id;
  }

  private async handleStateless(incoming: Incoming, message: RpcRequest): Promise<void> {
    const { headers, ended, out } = incoming;
    checkModernRequest(message, headers);
    const mode = await this.mode();
    const app = await this.runtime.app();
    const tool = message.method === 'tools/call' && findListedTool(asString(message.params?.name), mode, app);
    if (tool) checkParamHeaders(message, tool, headers);
    const session = this.sessionFor(metaOf(message.params), ended);
    if (out.destroyed) return;
    const { send } = new Reply(incoming, [message], 'modern');
    if (message.method === 'subscriptions/listen')
      return void ended.then(this.streams.open(message, send, mode, session));
    const request = new ClientRequest(message, send);
    // In this protocol version, a client cancels a request by closing its connection.
    void ended.then(() => out.writableEnded || request.cancel(new Error('The client has disconnected.')));
    void dispatch(request, mode, this.runtime, session);
  }

  /** Requests with the same client info and capabilities share a session, so that an answer finds its waiting call. */
  private sessionFor(meta: JsonObject, ended: Promise<void>): Session {
    const id = digest([this.id, meta[META.clientInfo], meta[META.capabilities]]);
    const known = this.sessions.use<Session>(id, ended);
    if (!known) this.sessions.add(id, this.statelessSession(this.subscriber));
    return known ?? this.sessionFor(meta, ended);
  }

  private statelessSession(subscriber?: Session): Session {
    const { identity } = this.runtime;
    const send: Send = (message) => message.method !== undefined && this.streams.publish(message);
    return new Session({ era: 'modern', identity, send, isStateless: true, subscriber });
  }
}
