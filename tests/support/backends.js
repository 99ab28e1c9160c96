import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler } from '@modelcontextprotocol/server';
import { modernServer } from '../servers/modern.js';
import { bodyOf, listen } from './listen.js';
import { serverFile } from './sandbox.js';
import { tool } from './tools.js';

/** For each kind of backend, a function that returns the config entry of a server named "m". */
export const BACKENDS = {
  'legacy stdio': (box) => box.scripted('m'),
  'modern stdio': (box) => ({
    name: 'm',
    command: process.execPath,
    args: [serverFile('tests/servers/modern.js'), box.journal('m')],
  }),
  async 'modern HTTP'(box) {
    const note = (entry) => appendFileSync(box.journal('m'), `${JSON.stringify(entry)}\n`);
    return {
      name: 'm',
      url: await listen(box, toNodeHandler(createMcpHandler(() => modernServer(note), { legacy: 'reject' }))),
    };
  },
};

/**
 * A Streamable HTTP server of before 2026, with sessions. Its one tool answers with the request's body.
 * `intercept(request, response, message)` can answer a request itself, and must then return true.
 */
export async function sessionServer(box, intercept) {
  const state = { sessions: new Set(), requests: [], calls: [], capabilities: { tools: {} } };
  state.url = await listen(box, async (request, response) => {
    const body = await bodyOf(request);
    const message = body.startsWith('{') ? JSON.parse(body) : {};
    const session = request.headers['mcp-session-id'];
    state.requests.push({ verb: request.method, url: request.url, headers: request.headers, ...message });
    if (await intercept?.(request, response, message, body)) return;
    const reply = (result, headers) =>
      response
        .writeHead(200, { 'content-type': 'application/json', ...headers })
        .end(JSON.stringify({ jsonrpc: '2.0', id: message.id, result }));
    if (message.method === 'initialize') {
      const id = randomUUID();
      state.sessions.add(id);
      const serverInfo = { name: 'remote', version: '1.0.0' };
      return reply(
        { protocolVersion: '2025-06-18', capabilities: state.capabilities, serverInfo },
        { 'mcp-session-id': id },
      );
    }
    if (request.method === 'GET') return response.writeHead(405).end();
    if (!state.sessions.has(session)) return response.writeHead(session ? 404 : 400).end();
    if (request.method === 'DELETE') state.sessions.delete(session);
    if (message.id === undefined) return response.writeHead(202).end();
    if (message.method === 'ping') return reply({});
    const given = await state.resultFor?.(message, request.headers);
    if (given) return reply(given);
    if (message.method === 'tools/list') return reply({ tools: [tool('mirror')] });
    state.calls.push(message.params.arguments);
    reply({ content: [{ type: 'text', text: body }] });
  });
  return state;
}
