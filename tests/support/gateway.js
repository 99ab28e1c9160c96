import { request } from 'node:http';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { Client as ClientV1 } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport as HttpV1 } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { expect } from 'vitest';
import { withShortcuts } from './sdk-clients.js';

export const HTTP_CLIENTS = {
  'SDK 1.x': { Client: ClientV1, Transport: HttpV1 },
  'revision 2026-07-28': {
    Client,
    Transport: StreamableHTTPClientTransport,
    options: { versionNegotiation: { mode: { pin: '2026-07-28' } } },
  },
};

/** Starts `mcpfind serve --http` on a free port. */
export async function startGateway(box, { address = '0', args = [], env, cwd } = {}) {
  const child = box.spawn(['serve', '--http', address, ...args], { env, cwd });
  let stderr = '';
  child.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  await expect.poll(() => stderr).toContain('Serving MCP at');
  return { child, ...gatewayAt(box, `http://127.0.0.1:${/:(\d+)\/mcp/.exec(stderr)[1]}`) };
}

/** The ways to talk to a gateway, or to a balancer in front of several. `fetch` replaces that of the SDK's clients. */
export function gatewayAt(box, origin, fetch) {
  const bearing = (token) => (token ? { authorization: `Bearer ${token}` } : {});
  return {
    origin,

    /** Unlike `fetch`, this can send any Host header. An object as `body` is sent as a JSON-RPC message. */
    send(path, { token, body, headers, method = body === undefined ? 'GET' : 'POST' } = {}) {
      const all = {
        accept: 'application/json, text/event-stream',
        'content-type': 'application/json',
        ...bearing(token),
        ...headers,
      };
      return new Promise((resolve, reject) => {
        const sending = request(origin + path, { method, headers: all, agent: false }, async (response) => {
          const text = Buffer.concat(await response.toArray().catch(() => [])).toString();
          resolve({ status: response.statusCode, headers: response.headers, text });
        });
        sending.on('error', reject).end(typeof body === 'object' ? JSON.stringify({ jsonrpc: '2.0', ...body }) : body);
      });
    },

    /** Connects a client from the official SDK. `prepare` can set the client's handlers. */
    async connect(kind = 'SDK 1.x', { path = '/mcp', token, capabilities, prepare, name = 'http-client' } = {}) {
      const { Client, Transport, options } = HTTP_CLIENTS[kind];
      const client = new Client({ name, version: '1.0.0' }, { ...options, capabilities });
      prepare?.(client);
      box.onDispose(() => client.close());
      await client.connect(new Transport(new URL(origin + path), { fetch, requestInit: { headers: bearing(token) } }));
      return withShortcuts(client);
    },
  };
}

export const HELLO = {
  id: 0,
  method: 'initialize',
  params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'raw', version: '1' } },
};
