import type { ServerResponse } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { App } from '../app/app.js';
import { hasCode } from '../errors/error.js';
import { HttpError, type HttpResponse, type Incoming } from '../http/listener.js';
import { isRequest, type RpcRequest } from '../protocol/mcp.js';
import { directMode } from '../server/direct-mode.js';
import { RESUMABLE_METHODS } from '../server/dispatch.js';
import type { ServerMode } from '../server/mode.js';
import { proxyMode } from '../server/proxy-mode.js';
import type { Identity } from '../server/session.js';
import { digest, getOrCreate } from '../util/objects.js';
import { Endpoint } from './endpoint.js';
import { readBody } from './request-checks.js';
import { HttpSessions } from './sessions.js';

const MAX_REQUESTS = 500;

const isListen = ({ method }: RpcRequest): boolean => method === 'subscriptions/listen';

function refuse(status: number, why: string, seconds: number): never {
  throw new HttpError(status, `${why} The request was not carried out: try again in ${seconds} s.`, {
    'retry-after': String(seconds),
  });
}

/** Serves the MCP requests of one gateway key or user, with their view of the config, sessions and rate limits. */
export class Tenant {
  readonly sessions = new HttpSessions();
  /** The number of unanswered requests. */
  inFlight = 0;
  isDraining = false;
  private isClosed = false;
  private readonly streams = new Set<ServerResponse>();
  private readonly counting = new Set<Promise<unknown>>();
  private readonly endpoints = new Map<string | undefined, Endpoint>();

  constructor(
    readonly app: App,
    private readonly identity: Identity,
  ) {}

  /** `server` is the backend to serve in direct mode, from the path `/mcp/SERVER`. */
  async handle(incoming: Incoming, server: string | undefined): Promise<HttpResponse | undefined> {
    const endpoint = this.endpoint(server);
    const body = await readBody(incoming);
    const requests = body.messages.filter(isRequest);
    try {
      const calls = this.admit(requests, body.isModern, incoming);
      if (calls > 0 && this.app.rateLimiter.limit > 0) await this.checkRate(calls);
      // A cancellation must not overtake a call that is still being counted.
      else if (requests.length === 0) await this.counted();
      // The caller may have lost their access while the body arrived.
      if (this.isClosed) refuse(503, 'The gateway has changed its config, or is shutting down.', 1);
      if (incoming.method === 'GET' || requests.some(isListen)) this.trackStream(incoming);
      return void (await endpoint.handle(incoming, body));
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      return error.response(body.messages.length === 1 ? requests[0]?.id : undefined);
    }
  }

  close(): void {
    this.isClosed = true;
    this.sessions.close();
    for (const endpoint of this.endpoints.values()) endpoint.close();
  }

  /** Cuts the streams of notifications. Running calls still get their answers. */
  cutStreams(): void {
    for (const out of this.streams) out.destroy();
  }

  private trackStream({ out, ended }: Incoming): void {
    this.streams.add(out);
    void ended.then(() => this.streams.delete(out));
  }

  /** Counts the requests until their response ends, or refuses them. Returns how many count for `rate_limit`. */
  private admit(all: RpcRequest[], isModern: boolean, { ended }: Incoming): number {
    const requests = all.filter((request) => !isListen(request));
    // Answers, cancellations and retries belong to calls that are already running, so no limit applies to them.
    const isRetry = ({ method, params }: RpcRequest): boolean =>
      isModern && RESUMABLE_METHODS.includes(method) && params?.requestState !== undefined;
    const fresh = requests.filter((request) => !isRetry(request));
    if (fresh.length > 0 && this.isDraining) refuse(503, 'mcpfind is shutting down.', 5);
    // A ping is answered at any load, or the client would give up the calls that it is waiting for.
    if (fresh.some(({ method }) => method !== 'ping') && this.inFlight >= MAX_REQUESTS)
      refuse(429, `The limit of ${MAX_REQUESTS} running requests is reached.`, 1);
    this.inFlight += requests.length;
    void ended.then(() => {
      this.inFlight -= requests.length;
    });
    return fresh.filter(({ method }) => RESUMABLE_METHODS.includes(method)).length;
  }

  private async checkRate(calls: number): Promise<void> {
    const counted = this.app.rateLimiter.take(this.identity.key, calls);
    this.counting.add(counted);
    const refused = await counted.finally(() => this.counting.delete(counted));
    if (refused) refuse(429, refused.reason, refused.seconds);
  }

  /** Resolves after the calls that are being counted have gone on. */
  private async counted(): Promise<void> {
    if (this.counting.size > 0) await Promise.allSettled(this.counting).then(() => nextTurn());
  }

  private endpoint(server: string | undefined): Endpoint {
    const { app } = this;
    const { config, log } = app;
    if (server !== undefined && !config.servers.some(({ name }) => name === server))
      throw new HttpError(404, 'There is no such server. The built-in tool list_servers, at /mcp, names them.');
    const mode = async (): Promise<ServerMode> => {
      if (server === undefined) return proxyMode;
      return directMode(server, app).catch((error) =>
        Promise.reject(hasCode(error, 'unavailable') ? new HttpError(502, error.message) : error),
      );
    };
    const runtime = { config, log, identity: this.identity, app: async () => app };
    return getOrCreate(
      this.endpoints,
      server,
      () => new Endpoint({ id: digest([this.identity.key, server]), app, mode, runtime, sessions: this.sessions }),
    );
  }
}
