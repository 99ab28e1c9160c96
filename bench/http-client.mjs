import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { start } from './measure.mjs';

export async function startGateway(serveCommand, env) {
  const child = start([...serveCommand, '--http', '0'], env);
  for (;;) {
    const url = /http:\S+\/mcp/.exec(await once(child.stderr, 'data'))?.[0];
    if (url) return { child, url };
  }
}

/** A client that takes little of the machine for itself. `modern` speaks revision 2026-07-28. */
export async function connectHttp(url, name, modern, token) {
  const agent = new Agent({ keepAlive: true });
  const clientInfo = { name, version: '1' };
  const protocolVersion = modern ? '2026-07-28' : '2025-11-25';
  const headers = {
    'content-type': 'application/json',
    accept: 'application/json, text/event-stream',
    'mcp-protocol-version': protocolVersion,
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const envelope = Object.entries({ protocolVersion, clientInfo, clientCapabilities: {} });
  const _meta = modern
    ? Object.fromEntries(envelope.map(([key, value]) => [`io.modelcontextprotocol/${key}`, value]))
    : undefined;
  let lastId = 0;

  async function send(method, params) {
    const id = ++lastId;
    const named = modern && { 'mcp-method': method, 'mcp-name': params.name };
    const sending = request(url, { method: 'POST', agent, headers: { ...headers, ...named } });
    const [response] = await once(
      sending.end(JSON.stringify({ jsonrpc: '2.0', id, method, params: { ...params, _meta } })),
      'response',
    );
    if (response.headers['mcp-session-id']) headers['mcp-session-id'] = response.headers['mcp-session-id'];
    const text = Buffer.concat(await response.toArray()).toString();
    const reply = JSON.parse(text.startsWith('{') ? text : /^data: (.+)$/m.exec(text)[1]);
    if (reply.id !== id || reply.error) throw new Error(`Request ${id} got ${text}`);
    return reply.result;
  }

  if (!modern) await send('initialize', { protocolVersion, capabilities: {}, clientInfo });
  return { tool: (name, args) => send('tools/call', { name, arguments: args }), close: () => agent.destroy() };
}
