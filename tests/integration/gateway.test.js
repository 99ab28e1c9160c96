import { ElicitRequestSchema, ResourceUpdatedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { HELLO, HTTP_CLIENTS, startGateway } from '../support/gateway.js';
import { describe, expect, npmServer, test, textOf } from '../support/test.js';

const QUESTION = {
  method: 'elicitation/create',
  params: { message: 'Sure?', requestedSchema: { type: 'object', properties: {} } },
};

describe.for(Object.keys(HTTP_CLIENTS))('%s over HTTP', (kind) => {
  const isModern = kind !== 'SDK 1.x';

  test('finds and calls a real tool, and reaches one server directly at its own path', async ({ box }) => {
    box.configure({ servers: [npmServer('filesystem', box.cwd)] });
    await box.run('index');
    const gateway = await startGateway(box);
    const client = await gateway.connect(kind);
    expect((await client.listTools()).tools).toHaveLength(3);
    expect((await client.hits('write a file'))[0].name).toBe('write_file');
    await client.call('filesystem', 'write_file', { path: box.path('a.txt'), content: 'é🚀' });
    const direct = await gateway.connect(kind, { path: '/mcp/filesystem' });
    expect((await direct.listTools()).tools.map(({ name }) => name)).toContain('read_text_file');
    expect(textOf(await direct.tool('read_text_file', { path: box.path('a.txt') }))).toBe('é🚀');
    expect((await gateway.send('/metrics')).text).toMatch(
      /calls_total\{key="",server="filesystem",outcome="ok"\} 2\n.*backends_running\{server="filesystem"\} 1/s,
    );
  });

  test('answers questions, gets progress, and cancels a call', async ({ box }) => {
    box.configure({ servers: [box.scripted('m', {}, { ask: ['count'] })] });
    const gateway = await startGateway(box);
    const questions = [];
    const answer = async ({ params }) =>
      questions.push(params) && { action: 'accept', content: params.message === 'Sure?' ? {} : { allow: 'session' } };
    const prepare = (client) => client.setRequestHandler(isModern ? 'elicitation/create' : ElicitRequestSchema, answer);
    const client = await gateway.connect(kind, { capabilities: { elicitation: {} }, prepare });
    expect(await client.value('m', 'ask', QUESTION)).toMatchObject({ action: 'accept' });
    expect([await client.value('m', 'count'), await client.value('m', 'count')]).toEqual([1, 2]);
    // A 2026-07-28 client has no session over HTTP, so it is asked again for the second call.
    expect(questions).toHaveLength(isModern ? 3 : 2);

    const call = (tool, args, options) => {
      const params = { name: 'call_tool', arguments: { server: 'm', tool, arguments: args } };
      return isModern ? client.callTool(params, options) : client.callTool(params, undefined, options);
    };
    const steps = [];
    await call('steps', { count: 3, ms: 20 }, { onprogress: ({ progress }) => steps.push(progress) });
    expect(steps.slice(0, 2)).toEqual([1, 2]);
    const stop = new AbortController();
    call('hang', {}, { signal: stop.signal }).catch(() => {});
    await expect.poll(() => box.received('m', 'tools/call').at(-1).params.name).toBe('hang');
    stop.abort();
    await expect.poll(() => box.received('m', 'notifications/cancelled')).toHaveLength(1);
  });

  test('subscribes to a resource and gets its updates', async ({ box }) => {
    box.configure({ servers: [box.scripted('m', { resources: [{ uri: 'a:b', name: 'b' }] })] });
    await box.run('list-tools');
    const updates = [];
    const heard = ({ params }) => updates.push(params.uri);
    const prepare = (client) =>
      client.setNotificationHandler(
        isModern ? 'notifications/resources/updated' : ResourceUpdatedNotificationSchema,
        heard,
      );
    const client = await (await startGateway(box)).connect(kind, { prepare });
    const stream = await (isModern
      ? client.listen({ resourceSubscriptions: ['a:b'] })
      : client.subscribeResource({ uri: 'a:b' }));
    await expect.poll(() => box.received('m', 'resources/subscribe').length).toBeGreaterThan(0);
    await client.call('m', 'notify', { method: 'notifications/resources/updated', params: { uri: 'a:b' } });
    await expect.poll(() => updates).toEqual(['a:b']);
    await (isModern ? stream.close() : client.transport.terminateSession());
    await expect.poll(() => box.received('m', 'resources/unsubscribe')).toHaveLength(1);
  });
});

test('long integers and a "__proto__" key pass through in both directions', async ({ box }) => {
  box.configure({ servers: [box.scripted('m')] });
  const gateway = await startGateway(box);
  const headers = { 'mcp-session-id': (await gateway.send('/mcp/m', { body: HELLO })).headers['mcp-session-id'] };
  const call = async (name, args) =>
    (
      await gateway.send('/mcp/m', {
        headers,
        body: `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"${name}","arguments":${args}}}`,
      })
    ).text;
  const odd = '{"__proto__":{"n":12345678901234567891}}';
  expect(await call('mirror', odd)).toContain(odd.replaceAll('"', '\\\\\\"'));
  const line = `{"jsonrpc":"2.0","id":ID,"result":{"content":[],"structuredContent":${odd}}}`;
  expect(await call('raw', JSON.stringify({ line }))).toContain(odd);
});

test('Host and Origin are checked, and the config extends both', async ({ box }) => {
  box.configure({ proxy: { allowed_hosts: ['mcp.test'], allowed_origins: ['https://app.test'] } });
  const gateway = await startGateway(box);
  const statusWith = async (headers) => (await gateway.send('/mcp', { body: HELLO, headers })).status;
  const allowed = [
    {},
    { host: 'localhost:1' },
    { host: 'MCP.test:8443' },
    { origin: gateway.origin },
    { origin: 'https://app.test' },
  ];
  const refused = [
    ...['evil.test', 'localhost.evil.test', 'evil.test@localhost', '127.0.0.1.evil.test'].map((host) => ({ host })),
    ...['https://evil.test', 'null', 'http://app.test', 'http://localhost.evil.test'].map((origin) => ({ origin })),
  ];
  expect(await Promise.all([...allowed, ...refused].map(statusWith))).toEqual([
    ...allowed.map(() => 200),
    ...refused.map(() => 403),
  ]);
  const preflight = await gateway.send('/mcp', { method: 'OPTIONS', headers: { origin: 'https://app.test' } });
  expect([preflight.status, preflight.headers['access-control-allow-origin']]).toEqual([204, 'https://app.test']);
});

test('a request that is too large, malformed or sent to a wrong path is refused with the reason', async ({ box }) => {
  box.configure({ servers: [box.scripted('broken', { exitOnStart: 'no luck' })] });
  const gateway = await startGateway(box);
  const ping = { id: 1, method: 'ping' };
  for (const [path, options, status, reason] of [
    ['/mcp', { body: '{}', headers: { 'content-length': String(17 * 2 ** 20) } }, 413, '16 MiB'],
    ['/mcp', { body: '{oops' }, 400, 'not valid JSON'],
    ['/mcp', { body: '[1]' }, 400, ''],
    ['/mcp', { body: 'null' }, 400, ''],
    ['/mcp', { body: ping, headers: { 'content-type': 'text/plain' } }, 415, 'application/json'],
    ['/mcp', { body: ping }, 400, 'initialize'],
    ['/mcp', { body: ping, headers: { 'mcp-session-id': 'none' } }, 404, 'Session not found'],
    ['/mcp/other', { body: HELLO }, 404, 'no such server'],
    ['/mcp/%zz', { body: HELLO }, 400, 'encoded'],
    ['/mcp/broken', { body: HELLO }, 502, 'no luck'],
    ['/', {}, 404, '/mcp'],
    ['/healthz', {}, 200, 'ok'],
  ])
    expect(await gateway.send(path, options), path).toMatchObject({ status, text: expect.stringContaining(reason) });
  for (const [address, reason] of [
    ['0.0.0.0:0', 'mcpfind key add'],
    [gateway.origin.slice(7), 'in use'],
    ['eighty', 'such as 8080'],
  ])
    expect(await box.run('serve', '--http', address)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(reason),
    });
});

test('beyond 500 sessions, the session that has been idle longest is closed', async ({ box }) => {
  box.configure({});
  const gateway = await startGateway(box);
  const ids = [];
  while (ids.length < 501) ids.push((await gateway.send('/mcp', { body: HELLO })).headers['mcp-session-id']);
  const ping = async (id) =>
    (await gateway.send('/mcp', { body: { id: 1, method: 'ping' }, headers: { 'mcp-session-id': id } })).status;
  expect([await ping(ids[0]), await ping(ids[1]), await ping(ids[500])]).toEqual([404, 200, 200]);
});

test('a result that is nested too deeply fails only its own call, which is not repeated', async ({ box }) => {
  box.configure({ servers: [box.scripted('m')] });
  const client = await (await startGateway(box)).connect();
  const line = `{"jsonrpc":"2.0","id":ID,"result":{"content":[],"a":${'['.repeat(1e5)}${']'.repeat(1e5)}}}`;
  const result = await client.call('m', 'raw', { line });
  expect(result).toMatchObject({
    isError: true,
    content: [{ text: expect.stringMatching(/was carried out.*nested too deeply/) }],
  });
  expect(await client.value('m', 'count')).toBe(1);
  expect(box.received('m', 'tools/call')).toHaveLength(2);
});
