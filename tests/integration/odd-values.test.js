import { HELLO, startGateway } from '../support/gateway.js';
import { expect, test, textOf } from '../support/test.js';

/** Valid JSON on which `String` and `Number` throw. */
const ODD = { toString: 1, valueOf: 1 };

test("an object in place of a client's text is an error of that request only", async ({ box }) => {
  box.configure({ servers: [] });
  const client = await box.serve({ modern: true });
  for (const [method, params] of [
    ['prompts/list', { cursor: ODD }],
    ['tools/call', { name: 'search_tools', requestState: ODD }],
  ])
    await expect(client.request(method, params)).rejects.toMatchObject({ code: -32602 });
  client.modern = false;
  await expect(client.request('initialize', { protocolVersion: ODD })).rejects.toThrow('Unsupported protocol version');
});

test('a call that is cancelled with an object as the reason leaves the gateway running', async ({ box }) => {
  box.configure({ servers: [box.scripted('m')] });
  const gateway = await startGateway(box);
  const headers = { 'mcp-session-id': (await gateway.send('/mcp', { body: HELLO })).headers['mcp-session-id'] };
  const send = (body) => gateway.send('/mcp', { headers, body });
  const params = { name: 'call_tool', arguments: { server: 'm', tool: 'hang' } };
  const call = send({ id: 1, method: 'tools/call', params });
  await expect.poll(() => box.received('m', 'tools/call')).toHaveLength(1);
  await send({ method: 'notifications/cancelled', params: { requestId: 1, reason: ODD } });
  await call;
  await expect.poll(() => box.received('m', 'notifications/cancelled')).toHaveLength(1);
});

test("a backend's message with an object as its id is ignored", async ({ box }) => {
  box.configure({ servers: [box.scripted('m')] });
  const client = await box.serve();
  const answer = '{"jsonrpc":"2.0","id":ID,"result":{"content":[{"type":"text","text":"real"}]}}';
  const line = `${JSON.stringify({ jsonrpc: '2.0', id: ODD, result: {} })}\n${answer}`;
  expect(textOf(await client.call('m', 'raw', { line }))).toBe('real');
});
