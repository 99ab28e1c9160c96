import { setTimeout as sleep } from 'node:timers/promises';
import { HELLO, HTTP_CLIENTS } from '../support/gateway.js';
import { lacksPostgres, sql } from '../support/postgres.js';
import { roundRobin, startReplica } from '../support/replicas.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, test, textOf } from '../support/test.js';

const KEYS = ['ada', 'bob'].map((name) => ({ name, token: `${name}-has-a-long-token` }));
const [ADA, BOB] = KEYS.map(({ token }) => token);
const QUESTION = {
  method: 'elicitation/create',
  params: { message: 'Name?', requestedSchema: { type: 'object', properties: { name: { type: 'string' } } } },
};

const callOf = (id, tool, args) => ({
  id,
  method: 'tools/call',
  params: { name: 'call_tool', arguments: { server: 'm', tool, arguments: args } },
});

/** Makes a client answer each question with `answer()`. The SDK's two versions register handlers differently. */
const answering = (answer) => (client) => {
  client.fallbackRequestHandler = async () => answer();
  if (client.getProtocolEra) client.setRequestHandler('elicitation/create', async () => answer());
};

describe.skipIf(lacksPostgres)('replicas on one database', () => {
  const postgres = usePostgres();

  async function startThree(box, { script, settings, more } = {}) {
    const url = await postgres().newDatabase();
    // The embeddings address is invalid, so that no replica loads a model.
    const proxy = { database_url: url, embedding_provider: 'openai', embedding_base_url: 'none' };
    const config = { proxy, keys: KEYS, servers: [box.scripted('m', script, settings), ...(more ?? [])] };
    const replicas = await Promise.all(['a', 'b', 'c'].map((name) => startReplica(box, name, config)));
    return { url, replicas, balancer: roundRobin(box, replicas) };
  }

  async function openSession(replica, token = ADA) {
    const { headers } = await replica.send('/mcp', { token, body: HELLO });
    return { token, headers: { 'mcp-session-id': headers['mcp-session-id'] } };
  }

  test.for(Object.keys(HTTP_CLIENTS))('%s: answers and cancellations reach the call', async (kind, { box }) => {
    const { balancer } = await startThree(box);
    const long = 'é'.repeat(10_000);
    const prepare = answering(() => ({ action: 'accept', content: { name: long } }));
    const client = await balancer.connect(kind, { token: ADA, capabilities: { elicitation: {} }, prepare });
    const answers = await client.value('m', 'askOften', { ...QUESTION, times: 4 });
    expect(answers.map(({ content }) => content.name)).toEqual([long, long, long, long]);
    expect(box.received('m', 'tools/call')).toHaveLength(1);

    const stop = new AbortController();
    const { params } = callOf(0, 'hang');
    const hanging = client.callTool(params, ...(kind === 'SDK 1.x' ? [undefined] : []), { signal: stop.signal });
    await expect.poll(() => box.received('m', 'tools/call')).toHaveLength(2);
    stop.abort();
    await expect(hanging).rejects.toThrow();
    await expect.poll(() => box.received('m', 'notifications/cancelled')).toHaveLength(1);
  });

  test.for(Object.keys(HTTP_CLIENTS))('%s: a link is read from the server that gave it', async (kind, { box }) => {
    const script = { resources: [] };
    const { balancer } = await startThree(box, { script, more: [box.scripted('other', script)] });
    const client = await balancer.connect(kind, { token: ADA });
    await client.call('m', 'reply', { result: { content: [{ type: 'resource_link', uri: 'x://1', name: 'x' }] } });
    for (let round = 0; round < 3; round++) await client.readResource({ uri: 'x://1' });
    expect(box.received('m', 'resources/read')).toHaveLength(3);
  });

  test('an approval for the session holds on every replica, also on one that meets the session later', async ({
    box,
  }) => {
    const { replicas } = await startThree(box, { settings: { ask: ['echo'] } });
    const inUse = replicas.slice(0, 2);
    let questions = 0;
    const prepare = answering(() => ({ action: 'accept', content: { allow: ++questions > 1 ? 'no' : 'session' } }));
    const options = { token: ADA, capabilities: { elicitation: {} }, prepare };
    const client = await roundRobin(box, inUse).connect('SDK 1.x', options);
    for (let round = 0; round < 6; round++) {
      expect(await client.value('m', 'echo', { round })).toEqual({ round });
      if (round === 2) inUse.push(replicas[2]);
    }
    const stranger = await roundRobin(box, replicas).connect('SDK 1.x', options);
    expect(textOf(await stranger.call('m', 'echo'))).toContain('did not allow');
    expect(questions).toBe(2);
  });

  test('a subscription and the log level hold on every replica', async ({ box }) => {
    const { balancer } = await startThree(box, { script: { resources: [{ uri: 'x://1', name: 'x' }] } });
    const heard = [];
    const prepare = (client) => {
      client.fallbackNotificationHandler = async ({ params }) => heard.push(params?.uri ?? params?.level);
    };
    const client = await balancer.connect('SDK 1.x', { token: ADA, prepare });
    await client.subscribeResource({ uri: 'x://1' });
    await client.setLoggingLevel('error');
    await client.ping();
    await expect.poll(() => box.received('m', 'resources/subscribe')).toHaveLength(3);
    const thrice = async (method, params) => {
      for (let round = 0; round < 3; round++) await client.call('m', 'notify', { method, params });
    };
    await thrice('notifications/message', { level: 'info', data: '' });
    await thrice('notifications/resources/updated', { uri: 'x://1' });
    await expect.poll(() => heard.filter(Boolean)).toEqual(['x://1', 'x://1', 'x://1']);
    await client.unsubscribeResource({ uri: 'x://1' });
    await expect.poll(() => box.received('m', 'resources/unsubscribe')).toHaveLength(3);
  });

  test('a session belongs to its key and path, and ends everywhere', async ({ box }) => {
    const { url, replicas } = await startThree(box);
    const session = await openSession(replicas[0]);
    const ping = async (replica, path = '/mcp', more = {}) =>
      (await replica.send(path, { ...session, body: { id: 1, method: 'ping' }, ...more })).status;
    expect(await ping(replicas[1], '/mcp', { token: BOB })).toBe(404);
    expect(await ping(replicas[1], '/mcp/m')).toBe(404);
    expect(await ping(replicas[1])).toBe(200);
    expect(JSON.stringify(await sql(url, 'SELECT * FROM mcpfind_records'))).not.toContain(
      session.headers['mcp-session-id'],
    );
    expect((await replicas[2].send('/mcp', { ...session, method: 'DELETE' })).status).toBe(200);
    await expect.poll(() => Promise.all(replicas.map((replica) => ping(replica)))).toEqual([404, 404, 404]);
  });

  test.for(Object.keys(HTTP_CLIENTS))('%s: an answer survives a restart of the database', async (kind, { box }) => {
    const { balancer } = await startThree(box);
    let restarted;
    const prepare = answering(async () => {
      await postgres().stop();
      restarted = sleep(1000).then(postgres().start);
      return { action: 'accept', content: { name: 'Ada' } };
    });
    const client = await balancer.connect(kind, { token: ADA, capabilities: { elicitation: {} }, prepare });
    for (let round = 0; round < 3; round++) await client.call('m', 'echo');
    expect(await client.value('m', 'ask', QUESTION)).toMatchObject({ content: { name: 'Ada' } });
    await restarted;
  });

  test('a call that waits for an approval is refused if the database stays down', async ({ box }) => {
    const { replicas } = await startThree(box, { settings: { ask: ['echo'] } });
    const prepare = answering(() =>
      postgres()
        .stop()
        .then(() => new Promise(() => {})),
    );
    const client = await replicas[0].connect('SDK 1.x', { token: ADA, capabilities: { elicitation: {} }, prepare });
    const text = await client.text('m', 'echo').finally(postgres().start);
    expect(text).toMatch(/not called.*approval.*PostgreSQL/);
    expect(box.received('m', 'tools/call')).toEqual([]);
  });

  test('a client learns at once that the replica of its long call has died', async ({ box }) => {
    const { replicas } = await startThree(box);
    const inUse = [replicas[0]];
    const client = await roundRobin(box, inUse).connect('SDK 1.x', { token: ADA });
    const onprogress = () => {
      inUse[0] = replicas[1];
      replicas[0].child.kill('SIGKILL');
    };
    const result = await client.callTool(callOf(0, 'steps', { count: 1000, ms: 50 }).params, undefined, { onprogress });
    expect(textOf(result)).toMatch(/broke while this call ran, so its outcome is unknown/);
    expect(await client.value('m', 'echo', { tag: 1 })).toEqual({ tag: 1 });
    expect(box.received('m', 'tools/call')).toHaveLength(2);
  });

  test('while the database is down, a known session goes on and others get 503', async ({ box }) => {
    const { replicas } = await startThree(box);
    const [a, b] = replicas;
    const session = await openSession(a);
    const call = (replica) => replica.send('/mcp', { ...session, body: callOf(1, 'echo', { tag: 'mine' }) });
    const readiness = () => Promise.all([a, b].map(async (replica) => (await replica.send('/readyz')).status));
    await call(a);
    expect(await readiness()).toEqual([200, 200]);

    await postgres().stop();
    try {
      await expect.poll(readiness).toEqual([503, 503]);
      expect((await a.send('/healthz')).status).toBe(200);
      expect((await call(a)).text).toContain('mine');
      const search = { id: 2, method: 'tools/call', params: { name: 'search_tools', arguments: { query: 'echo' } } };
      expect((await a.send('/mcp', { ...session, body: search })).text).toContain('echo');
      expect(await call(b)).toMatchObject({ status: 503, text: expect.stringMatching(/not carried out.*PostgreSQL/) });
      expect((await a.send('/mcp', { token: ADA, body: HELLO })).status).toBe(503);
    } finally {
      await postgres().start();
    }
    await expect.poll(readiness).toEqual([200, 200]);
    expect((await call(b)).text).toContain('mine');
    expect(box.received('m', 'tools/call')).toHaveLength(3);
  });
});
