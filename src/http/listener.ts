import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { type AddressInfo, Server as NetServer } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { McpfindError, messageOf, systemCode } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { stringifyJson } from '../protocol/json.js';
import { errorResponse, type RequestId, RpcCode } from '../protocol/mcp.js';
import { Outbox } from '../server/outbox.js';

const MAX_BODY_MIB = 16;
/** The token of a user with some hundred groups exceeds Node's default of 16 KiB. */
const MAX_HEADER_BYTES = 64 * 1024;
/** A longer body goes through an outbox, which keeps it out of memory while the client doesn't read. */
const SMALL_BODY_CHARS = 64 * 1024;
const MAX_CONNECTIONS = 4096;
/** Longer than a reverse proxy keeps an idle connection, so that the proxy never reuses one that is closing. */
const KEEP_ALIVE_MS = 125_000;

const QUIET_MS = 200;
const MAX_QUIET_WAIT_MS = 2000;
const QUICK_TURN_MS = 0.05;

export interface Address {
  host: string;
  port: number;
}

export interface Incoming {
  method: string;
  url: URL;
  /** The names are in lower case. */
  headers: Record<string, string | undefined>;
  /** Reads the body. A handler can authenticate the request first. */
  text(): Promise<string>;
  out: ServerResponse;
  /** Resolves when the response has ended or the client has disconnected. */
  ended: Promise<void>;
}

export interface HttpResponse {
  status?: number;
  headers?: Record<string, string>;
  body?: string;
}

export const json = (value: unknown, status = 200, headers = {}): HttpResponse => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  body: stringifyJson(value),
});

/** Thrown by a handler to answer with this status. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
    readonly code = status < 500 ? RpcCode.invalidRequest : RpcCode.internal,
    readonly data?: unknown,
  ) {
    super(message);
  }

  /** Builds the response as a JSON-RPC error, which MCP clients display. `id` is the request's id, if known. */
  response(id?: RequestId): HttpResponse {
    return json(errorResponse(id, this), this.status, this.headers);
  }
}

export interface Listener {
  /** Such as `http://127.0.0.1:8080`. */
  origin: string;
  /** Frees the port without failing a request. Those that have arrived are still served, and close their connections. */
  stopAccepting(): Promise<void>;
  close(): void;
}

function readBody(message: IncomingMessage): Promise<string> {
  const limit = MAX_BODY_MIB * 2 ** 20;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    const rejectTooLarge = (): void =>
      reject(new HttpError(413, `The body is larger than ${MAX_BODY_MIB} MiB. Send less at once.`));
    if (Number(message.headers['content-length']) > limit) return rejectTooLarge();
    if (message.destroyed) return reject(new HttpError(400, 'The connection closed before the body was read.'));
    message.on('data', (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes <= limit) chunks.push(chunk);
      else rejectTooLarge();
    });
    message.on('end', () =>
      resolve(
        Buffer.concat(chunks)
          .toString()
          .replace(/^\uFEFF/, ''),
      ),
    );
    message.on('error', () => reject(new HttpError(400, 'The connection closed before the body was complete.')));
  });
}

function toIncoming(message: IncomingMessage, out: ServerResponse): Incoming {
  const { method = '', headers } = message as { method?: string; headers: Incoming['headers'] };
  const ended = new Promise<void>((resolve) => out.on('close', resolve));
  try {
    return {
      method,
      url: new URL(`http://localhost${message.url}`),
      headers,
      out,
      ended,
      text: () => readBody(message),
    };
  } catch {
    throw new HttpError(400, 'The path is not valid.');
  }
}

/** Writes a whole response. The headers are added to those that are already set. */
export function sendBody(out: ServerResponse, { status = 200, headers, body = '' }: HttpResponse): void {
  if (out.destroyed) return;
  out.writeHead(status, status === 204 ? headers : { ...headers, 'content-length': Buffer.byteLength(body) });
  if (body.length <= SMALL_BODY_CHARS) return void out.end(body);
  const outbox = new Outbox(out);
  outbox.send(body);
  void outbox.drained().then(() => out.end());
}

/**
 * Closing a port resets the connections that the system has completed but Node has not taken yet, and a balancer can't
 * know that their requests never ran. So the port is closed at a quiet moment, right after Node has looked for more.
 */
async function closePortWhenQuiet(server: Server): Promise<void> {
  const startedAt = performance.now();
  let lastArrivalAt = startedAt;
  server.on('connection', () => {
    lastArrivalAt = performance.now();
  });
  for (let turnAt = 0; ; turnAt = performance.now(), await nextTurn()) {
    const now = performance.now();
    const waited = now - startedAt;
    const isQuiet = now - lastArrivalAt > QUIET_MS * (1 - waited / MAX_QUIET_WAIT_MS);
    if ((isQuiet && now - turnAt < QUICK_TURN_MS) || waited > MAX_QUIET_WAIT_MS) break;
  }
  // The HTTP server's own `close` would also end the connections on which a request is about to arrive.
  NetServer.prototype.close.call(server);
}

/** Starts an HTTP server that passes each request to `handle`, which returns a response or writes one itself. */
export async function listen(
  { host, port }: Address,
  log: Logger,
  handle: (incoming: Incoming) => Promise<HttpResponse | undefined>,
): Promise<Listener> {
  let stopping: Promise<void> | undefined;
  const answer = async (message: IncomingMessage, out: ServerResponse): Promise<HttpResponse | undefined> => {
    try {
      const incoming = toIncoming(message, out);
      if (stopping) {
        out.setHeader('connection', 'close');
        await stopping;
      }
      return await handle(incoming);
    } catch (error) {
      if (error instanceof HttpError) return error.response();
      log.error(error instanceof McpfindError ? error.message : ((error as Error).stack ?? messageOf(error)));
      return new HttpError(500, 'mcpfind could not answer. Its log file has the reason.').response();
    }
  };
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS, maxHeaderSize: MAX_HEADER_BYTES }, (message, out) => {
    answer(message, out)
      .then((response) => response && sendBody(out, response))
      .catch(() => out.destroy());
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), 'listening').catch((error) => {
    const why = systemCode(error) === 'EADDRINUSE' ? 'it is in use' : messageOf(error);
    throw new McpfindError(
      'invalid_input',
      `Can't listen on ${host}, port ${port}: ${why}. Choose another address or port.`,
    );
  });
  return {
    origin: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    stopAccepting() {
      stopping ??= closePortWhenQuiet(server);
      return stopping;
    },
    close: () => server.close().closeAllConnections(),
  };
}
