import { request } from 'node:http';
import { HELLO, startGateway } from '../support/gateway.js';
import { expect, test } from '../support/test.js';

const LIST = { id: 1, method: 'tools/list' };

async function start(box, proxy = {}) {
  box.configure({ proxy, servers: [] });
  const gateway = await startGateway(box);
  const open = async (headers, body = HELLO) => ({
    ...headers,
    'mcp-session-id': (await gateway.send('/mcp', { body, headers })).headers['mcp-session-id'],
  });
  return { ...gateway, open };
}

test('any Accept header is served, with JSON for a client that takes nothing else', async ({ box }) => {
  const gateway = await start(box);
  for (const [accept, capabilities, type] of [
    ['*/*', {}, 'text/event-stream; charset=utf-8'],
    ['text/event-stream', {}, 'text/event-stream; charset=utf-8'],
    ['application/json', {}, 'application/json'],
    ['application/json', { elicitation: {} }, 'text/event-stream; charset=utf-8'],
  ]) {
    const headers = await gateway.open({ accept }, { ...HELLO, params: { ...HELLO.params, capabilities } });
    const reply = await gateway.send('/mcp', { body: LIST, headers });
    expect([reply.headers['content-type'], reply.text]).toEqual([type, expect.stringContaining('search_tools')]);
  }
});

test('an initialize with the id of an earlier session starts a new session', async ({ box }) => {
  const gateway = await start(box);
  for (const earlier of [{ 'mcp-session-id': 'forgotten' }, await gateway.open()]) {
    const headers = await gateway.open(earlier);
    expect(headers).not.toEqual(earlier);
    expect((await gateway.send('/mcp', { body: LIST, headers })).text).toContain('search_tools');
  }
});

test('a second notification stream replaces the first, and an SSE client is told what to change', async ({ box }) => {
  const gateway = await start(box);
  const headers = await gateway.open();
  const listen = () => new Promise((resolve) => request(`${gateway.origin}/mcp`, { headers }, resolve).end());
  const [first, second] = [await listen(), await listen()];
  expect([first.statusCode, second.statusCode]).toEqual([200, 200]);
  await first.toArray();
  second.destroy();
  expect((await gateway.send('/mcp')).text).toContain('set it to Streamable HTTP');
});

test("listing one app's origin admits that app and no other", async ({ box }) => {
  const gateway = await start(box, { allowed_origins: ['vscode-file://vscode-app'] });
  const statusFor = async (origin) => (await gateway.send('/mcp', { body: HELLO, headers: { origin } })).status;
  expect([await statusFor('vscode-file://vscode-app'), await statusFor('chrome-extension://abc')]).toEqual([200, 403]);
});
