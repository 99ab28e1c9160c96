import { randomUUID } from 'node:crypto';
import { hasCode } from '../errors/error.js';
import { HttpError, type Incoming, sendBody } from '../http/listener.js';
import { isRequest, type RpcMessage, type RpcRequest } from '../protocol/mcp.js';
import { asObject, getOrCreate, type JsonObject } from '../util/objects.js';
import type { EndpointOptions } from './endpoint-options.js';
import { LegacySession, type SessionFormat } from './legacy-session.js';
import { SharedSession, type SharedSessionOptions } from './replicas/shared-session.js';
import { checkLegacyVersion } from './request-checks.js';

const NO_SESSION = 'The Mcp-Session-Id header is missing. Send "initialize" first.';
const NO_SSE = `${NO_SESSION} If your client is set to the older SSE transport, set it to Streamable HTTP ("http").`;

/** A client that accepts only JSON gets JSON, unless it offers to answer questions, which need a stream. */
function formatFor({ accept = '' }: Incoming['headers'], { capabilities }: JsonObject = {}): SessionFormat {
  const answersQuestions = ['elicitation', 'sampling', 'roots'].some((name) => asObject(capabilities)[name]);
  const needsJson = /application\/json/i.test(accept) && !/text\/event-stream|\*/i.test(accept);
  return needsJson && !answersQuestions ? 'json' : 'events';
}

/** A 404 would make the client give up its session, which still exists. */
function refuseWithoutDatabase(error: unknown): never {
  if (!hasCode(error, 'unavailable')) throw error;
  throw new HttpError(503, `The request was not carried out. ${error.message}`, { 'retry-after': '1' });
}

/** Serves the clients of protocol versions before 2026-07-28, each in a session. */
export class LegacyEndpoint {
  /** The sessions that are being read from the database. */
  private readonly restoring = new Map<string, Promise<void>>();

  constructor(private readonly options: EndpointOptions) {}

  async handle(incoming: Incoming, messages: RpcMessage[]): Promise<void> {
    const { method, headers, out, ended } = incoming;
    const { sessions } = this.options;
    if (!['POST', 'GET', 'DELETE'].includes(method))
      throw new HttpError(405, 'This method is not allowed.', { allow: 'GET, POST, DELETE' });
    const initialize = messages.filter(isRequest).find(({ method }) => method === 'initialize');
    if (initialize && messages.length > 1) throw new HttpError(400, 'Send "initialize" by itself, not in a batch.');
    // A client that starts again may still send the id of its earlier session.
    const given = initialize ? randomUUID() : headers['mcp-session-id'];
    if (!given) throw new HttpError(400, method === 'GET' ? NO_SSE : NO_SESSION);
    const id = `${this.options.id} ${given}`;
    if (initialize) sessions.add(id, await this.open(id, initialize, formatFor(headers, initialize.params)));
    else if (this.storesSessions && !sessions.has(id)) await this.restore(id);
    const session = sessions.use<LegacySession>(id, ended);
    if (!session) throw new HttpError(404, 'Session not found. Send "initialize" for a new one.', {}, -32001);
    if (!initialize) checkLegacyVersion(headers);
    out.setHeader('mcp-session-id', given);
    if (method === 'POST') await session.post(incoming, messages);
    else if (method === 'GET') session.openStream(incoming);
    else {
      await session.end().catch(refuseWithoutDatabase);
      sessions.end(id);
      sendBody(out, {});
    }
  }

  /** A user's session must be stored even without replicas, since another rule, with another app, may take it over. */
  private get storesSessions(): boolean {
    return Boolean(this.options.app.store.postgres ?? this.options.runtime.identity.user);
  }

  private async open(id: string, initialize: RpcRequest, format: SessionFormat): Promise<LegacySession> {
    const { mode, runtime } = this.options;
    if (!this.storesSessions) return new LegacySession(await mode(), runtime, format);
    return SharedSession.create(await this.sharedOptions(id), initialize, format).catch(refuseWithoutDatabase);
  }

  private restore(id: string): Promise<void> {
    const read = async (): Promise<void> => {
      const session = await SharedSession.find(await this.sharedOptions(id)).catch(refuseWithoutDatabase);
      if (session) this.options.sessions.add(id, session);
    };
    return getOrCreate(this.restoring, id, () => read().finally(() => this.restoring.delete(id)));
  }

  private async sharedOptions(id: string): Promise<SharedSessionOptions> {
    const { app, mode, runtime, sessions } = this.options;
    return { id, mode: await mode(), runtime, store: app.store, drop: () => sessions.end(id) };
  }
}
