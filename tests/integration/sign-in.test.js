import { once } from 'node:events';
import { get } from 'node:http';
import { UnsecuredJWT } from 'jose';
import { vi } from 'vitest';
import { sessionServer } from '../support/backends.js';
import { HELLO, startGateway } from '../support/gateway.js';
import { key, tokenOf } from '../support/keys.js';
import { ENCRYPTION_KEY, lacksPostgres } from '../support/postgres.js';
import { AUDIENCE, identityProvider, inSeconds, rule, signInGateway, signingKey } from '../support/sign-in.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, test } from '../support/test.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';
const hello = async (gateway, token, path = '/mcp') => gateway.send(path, { token: await token, body: HELLO });
const statusOf = async (...request) => (await hello(...request)).status;

/** Puts the clock forward for the rest of the test. Timers are not affected. */
function skipMinutes(box, minutes) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + minutes * 60_000, shouldAdvanceTime: true });
  box.onDispose(() => vi.useRealTimers());
}

test('a user with hundreds of groups can sign in', async ({ box }) => {
  const provider = await identityProvider(box);
  const groups = Array.from({ length: 600 }, (_, at) => `/company/department/team-${at}`);
  const gateway = await signInGateway(box, provider);
  expect(await statusOf(gateway, provider.token({ groups: [...groups, 'staff'] }))).toBe(200);
});

test('every route challenges with the address of its metadata, which any page may read', async ({ box }) => {
  const provider = await identityProvider(box);
  const config = { auth: { scopes: ['mcp', 'read'] }, proxy: { allowed_hosts: ['mcp.example.com'] } };
  const gateway = await signInGateway(box, provider, config, { address: '0.0.0.0:0' });
  const headers = { host: 'mcp.example.com', 'x-forwarded-proto': 'https' };
  for (const [path, described, resource] of [
    ['/mcp', '/mcp', AUDIENCE],
    ['/mcp/a%20b', '/mcp/a%20b', `${AUDIENCE}/a%20b`],
    ['/metrics', '', AUDIENCE],
    ['/dashboard/api/overview', '', AUDIENCE],
  ]) {
    const challenge = `Bearer realm="mcpfind", resource_metadata="https://mcp.example.com${WELL_KNOWN}${described}", scope="mcp read"`;
    const refused = await gateway.send(path, { headers });
    expect(refused).toMatchObject({ status: 401, headers: { 'www-authenticate': challenge } });
    const read = await gateway.send(WELL_KNOWN + described, { headers: { ...headers, origin: 'https://app.test' } });
    expect(read.headers['access-control-allow-origin']).toBe('*');
    expect(JSON.parse(read.text)).toMatchObject({ resource, authorization_servers: [provider.issuer] });
  }
  expect((await gateway.send(WELL_KNOWN, { headers: { host: 'other.test' } })).status).toBe(403);

  const auth = { issuer: provider.issuer, audience: AUDIENCE };
  box.configure({ auth, proxy: { public_url: 'https://tools.example.com/' } });
  const read = () => gateway.send(`${WELL_KNOWN}/mcp`, { headers: { host: 'tools.example.com' } });
  await expect.poll(async () => (await read()).text).toContain('"resource":"https://tools.example.com/mcp"');
  box.configure({});
  await expect.poll(async () => (await gateway.send(WELL_KNOWN)).status).toBe(401);
  expect(await statusOf(gateway, provider.token())).toBe(401);
});

test('only a current token that the provider has signed for this gateway is accepted', async ({ box }) => {
  const provider = await identityProvider(box, {
    path: '/t/',
    metadataAt: '/.well-known/oauth-authorization-server/t',
  });
  const { token, issuer, keys } = provider;
  const config = { auth: { issuer: issuer.slice(0, -1) }, servers: [box.scripted('m')] };
  const gateway = await signInGateway(box, provider, config);
  const publicKeyAsSecret = { kid: 'first', alg: 'HS256', privateKey: Buffer.from(JSON.stringify(keys[0].jwk)) };
  const claims = { iss: issuer, aud: AUDIENCE, sub: 'ada', groups: ['staff'], exp: inSeconds(600) };
  const refused = [
    [token({ exp: inSeconds(-1) }), 'expired'],
    [token({ exp: undefined }), 'lacks'],
    [token({ sub: undefined }), 'lacks'],
    [token({ nbf: inSeconds(120) }), 'not valid yet'],
    [token({ aud: 'https://mcp.example.com/other' }), 'audience'],
    [token({ aud: `${AUDIENCE}/m` }), 'audience'],
    [token({ aud: undefined }), 'no audience'],
    [token({ iss: 'https://other.test' }), 'other.test'],
    [token({}, await signingKey('first')), 'not signed by'],
    [token({}, publicKeyAsSecret), 'private key'],
    [new UnsecuredJWT(claims).encode(), 'private key'],
    ['ya29.an-opaque-token', 'issue JWT access tokens'],
  ];
  for (const [given, reason] of refused) {
    const { status, headers, text } = await hello(gateway, given);
    expect([status, text]).toEqual([401, expect.stringContaining(reason)]);
    expect(headers['www-authenticate']).toMatch(/error="invalid_token", resource_metadata=/);
    expect(box.read('../state/mcpfind.log')).not.toContain(await given);
  }
  for (const good of [{}, { aud: ['account', `${AUDIENCE}/`] }, { nbf: inSeconds(10) }])
    expect(await statusOf(gateway, token(good))).toBe(200);
  expect(await statusOf(gateway, token({ aud: `${AUDIENCE}/m` }), '/mcp/m')).toBe(200);
  expect(await statusOf(gateway, token({ groups: ['guests'] }))).toBe(403);
});

test('keys are followed as they rotate, outlast an outage, and are not fetched for every bad token', async ({
  box,
}) => {
  const provider = await identityProvider(box);
  const gateway = await signInGateway(box, provider);
  const old = await provider.token();
  expect(await statusOf(gateway, old)).toBe(200);
  provider.keys = [await signingKey('second', 'RS256'), await signingKey('third', 'RS256')];
  expect(await statusOf(gateway, provider.token())).toBe(200);
  expect(await statusOf(gateway, provider.token({}, { ...provider.keys[1], kid: undefined }))).toBe(200);

  provider.isDown = true;
  expect(await statusOf(gateway, provider.token({ sub: 'bob' }))).toBe(200);
  expect(await statusOf(gateway, provider.token({}, await signingKey('fourth')))).toBe(503);
  provider.isDown = false;
  await expect.poll(() => statusOf(gateway, old)).toBe(401);
  const before = provider.fetches;
  for (let round = 0; round < 30; round++) await hello(gateway, old);
  expect(provider.fetches - before).toBeLessThan(15);
});

test('a gateway starts while the provider is down, serves its keys, and recovers', async ({ box }) => {
  const provider = Object.assign(await identityProvider(box), { isDown: true });
  const gateway = await signInGateway(box, provider, { keys: [key('ada')] });
  expect(await hello(gateway, provider.token())).toMatchObject({ status: 503, headers: { 'retry-after': '5' } });
  await gateway.as('ada');
  expect((await box.run('doctor')).stdout).toMatch(/Sign-in.*HTTP 502/s);
  provider.isDown = false;
  expect(await statusOf(gateway, provider.token())).toBe(200);
});

test('users of one rule have their own sessions, results, cache, limit and log', async ({ box }) => {
  const provider = await identityProvider(box);
  const gateway = await signInGateway(box, provider, {
    auth: { name_claim: 'name', rules: [rule('admins', { admin: true }), rule('staff', { rate_limit: 6 })] },
    keys: [key('ada')],
    servers: [box.scripted('m', {}, { cache_ttl: 600, read_only: ['count'] })],
  });
  const [token, twinsToken] = [await provider.token({ name: 'ada' }), await provider.token({ name: 'ada', sub: '2' })];
  const [ada, twin] = [await gateway.connect(undefined, { token }), await gateway.user({ name: 'ada', sub: '2' })];
  const keyHolder = await gateway.as('ada');
  const counts = [];
  for (const client of [ada, twin, keyHolder, ada]) counts.push(await client.value('m', 'count'));
  expect(counts).toEqual([1, 2, 3, 1]);

  const big = await ada.call('m', 'reply', { result: { content: [{ type: 'text', text: 'secret '.repeat(10_000) }] } });
  const read = (client) => client.text('mcpfind', 'read_result', { id: big._meta['mcpfind/result'].id, limit: 6 });
  expect(await read(await gateway.user({ name: 'ada' }, 'revision 2026-07-28'))).toMatch(/^secret/);
  for (const other of [twin, keyHolder]) expect(await read(other)).toContain('no stored result');
  const headers = { 'mcp-session-id': ada.transport.sessionId };
  expect((await gateway.send('/mcp', { token: twinsToken, headers, body: { id: 1, method: 'ping' } })).status).toBe(
    404,
  );

  expect(await ada.text('mcpfind', 'run_code', { code: 'for (;;) await tools.m.count()' })).toContain('6 calls');
  await expect(ada.call('m', 'count')).rejects.toMatchObject({ code: 429 });
  expect(await twin.text('mcpfind', 'reload_server', { server: 'm' })).toMatch(/denied|not allowed|blocked/);

  const admin = await provider.token({ sub: 'root', groups: ['staff', 'admins'] });
  for (const path of ['/metrics', '/dashboard/api/agents'])
    expect((await gateway.send(path, { token })).status).toBe(403);
  const call = { server: 'm', name: 'count', arguments: '{}' };
  expect((await gateway.send('/dashboard/api/call', { token: admin, body: call })).text).toContain('"failed":false');
  const agents = async () => (await gateway.send('/dashboard/api/agents', { token: admin })).text;
  await expect.poll(async () => (await agents()).match(/"(ada|ada#\w{16}|root#\w{16}\/dashboard)"/g)).toHaveLength(4);
  const metrics = (await gateway.send('/metrics', { token: admin })).text;
  expect(metrics).toContain('mcpfind_calls_total{key="rule:groups=staff",server="m"');
  expect(metrics).not.toContain('ada#');
});

test('a session outlives its token, its stream does not, and both follow the rules', async ({ box }) => {
  const provider = await identityProvider(box);
  const auth = { rules: [rule('staff'), rule('interns', { deny: ['m/*'] })] };
  const gateway = await signInGateway(box, provider, { auth, servers: [box.scripted('m')] });
  const brief = await provider.token();
  const headers = { 'mcp-session-id': (await hello(gateway, brief)).headers['mcp-session-id'] };
  const streamEnd = async (token) => {
    const request = get(`${gateway.origin}/mcp`, { headers: { ...headers, authorization: `Bearer ${token}` } });
    const [response] = await once(request, 'response');
    expect(response.statusCode).toBe(200);
    return { ended: response.toArray().catch(() => {}) };
  };
  const body = {
    id: 1,
    method: 'tools/call',
    params: { name: 'call_tool', arguments: { server: 'm', tool: 'count' } },
  };
  const call = async (token) => gateway.send('/mcp', { token: await token, headers, body });
  const works = async (token) => /"text":"\d+"/.test((await call(token)).text);
  const stream = await streamEnd(brief);
  skipMinutes(box, 11);
  await stream.ended;
  expect((await call(brief)).status).toBe(401);

  const refreshed = await provider.token();
  expect(await works(refreshed)).toBe(true);
  const moved = await call(provider.token({ groups: ['interns'] }));
  expect(moved).toMatchObject({ status: 200, text: expect.stringContaining('"isError":true') });
  gateway.setRules(rule('other'), rule('staff', { deny: ['m/count'] }));
  await expect.poll(() => works(refreshed)).toBe(false);
  expect((await call(refreshed)).status).toBe(200);

  gateway.setRules(rule('*'), rule('staff', { deny: ['m/count'] }));
  await expect.poll(() => works(refreshed)).toBe(true);

  const { ended } = await streamEnd(refreshed);
  gateway.setRules(rule('other'));
  await ended;
  expect((await call(refreshed)).status).toBe(403);
});

test("a remote backend never gets a user's token, and a listen stream ends with it", async ({ box }) => {
  const [provider, remote] = [await identityProvider(box), await sessionServer(box)];
  const gateway = await signInGateway(box, provider, { servers: [{ name: 'r', url: remote.url }] });
  const token = await provider.token();
  await (await gateway.connect(undefined, { token })).call('r', 'mirror');
  expect(remote.calls).toHaveLength(1);
  expect(JSON.stringify(remote.requests) + box.read('../state/mcpfind.log')).not.toContain(token.split('.')[2]);

  const bob = await gateway.user({ sub: 'bob' }, 'revision 2026-07-28');
  const { closed } = await bob.listen({ toolsListChanged: true });
  skipMinutes(box, 11);
  expect(await closed).toBe('remote');
});

describe.skipIf(lacksPostgres)('on replicas', () => {
  const postgres = usePostgres();

  test('the rate limit of a user or a key counts the calls to all replicas', async ({ box }) => {
    const provider = await identityProvider(box);
    box.env.MCPFIND_ENCRYPTION_KEY = ENCRYPTION_KEY;
    const first = await signInGateway(box, provider, {
      proxy: { database_url: await postgres().newDatabase() },
      auth: { rules: [rule('staff', { rate_limit: 2 })] },
      keys: [key('ada', { rate_limit: 2 })],
    });
    const replicas = [first, await startGateway(box)];
    for (const token of [await provider.token(), await provider.token({ sub: 'bob' }), tokenOf('ada')]) {
      const clients = await Promise.all(replicas.map((replica) => replica.connect(undefined, { token })));
      for (const client of clients) await client.call('mcpfind', 'list_servers');
      for (const client of clients)
        await expect(client.call('mcpfind', 'list_servers')).rejects.toMatchObject({ code: 429 });
    }
  });
});
