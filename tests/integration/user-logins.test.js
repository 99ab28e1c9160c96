import { vi } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { runLogin } from '../support/login.js';
import { signIn } from '../support/oidc.js';
import { expect, test } from '../support/test.js';
import {
  browserOf,
  codeIn,
  connectAll,
  linkIn,
  newLink,
  PAIRWISE,
  setUp,
  setUpWithSignIn,
  TOKENS,
} from '../support/user-logins.js';

test('each key logs in by a link, acts as its own account, and logs out', async ({ box }) => {
  const { provider, server, lastCaller } = await setUp(box, { proxy: { max_running: 1 } });
  let clients = 0;
  provider.on('registration_create.success', () => clients++);
  const gateway = await startGateway(box);
  const [ada, bob] = await connectAll(gateway);
  const search = async () =>
    JSON.stringify(await bob.callTool({ name: 'search_tools', arguments: { query: 'mirror' } }));
  await expect.poll(search).toContain("needs the user's own login");
  expect(await bob.text('mcpfind', 'list_servers')).not.toMatch(/failed|mcpfind login/);
  const link = linkIn(await ada.text('mcpfind', 'list_tools', { server: 'r' }));
  await fetch(link, { method: 'HEAD' });
  expect((await browserOf('bob@r', TOKENS.bob)(link)).html).toContain('not the right token');
  expect((await browserOf('ada@r', TOKENS.ada)(link)).html).toContain('attached to ada');
  expect((await browserOf('eve')(link)).status).toBe(410);
  expect(await search()).toMatch(/mirror/);
  expect(await search()).not.toContain('login');
  await ada.call('r', 'mirror');
  const first = await lastCaller();
  expect(first.account).toBe('ada@r');

  const fromCode = linkIn(await bob.text('mcpfind', 'run_code', { code: 'return await tools.r.mirror({})' }));
  const { html } = await browserOf('bob@r', TOKENS.bob)(fromCode);
  await bob.call('r', 'mirror');
  expect(await lastCaller()).toEqual({ account: 'bob@r', session: expect.not.stringContaining(first.session) });
  expect([clients, server.calls.length]).toEqual([1, 2]);

  await browserOf()(`${gateway.origin}/oauth/undo`, { form: { id: /name="id" value="(.+?)"/.exec(html)[1] } });
  const unopened = await newLink(bob);
  await ada.call('r', 'mirror');
  expect(await lastCaller()).toEqual(first);
  expect(await ada.text('mcpfind', 'log_out', { server: 'r' })).toContain('Logged out');
  await newLink(ada);
  await expect.poll(async () => (await box.run('logs', 'r')).stdout).toContain('/oauth/link/');
  expect((await box.run('logs', 'r')).stdout).not.toContain(unopened);
});

test('a swapped browser, code or issuer attaches no account', async ({ box }) => {
  await setUp(box);
  const [ada, bob] = await connectAll(await startGateway(box), 'revision 2026-07-28');
  const [adas, bobs] = [browserOf('ada@r', TOKENS.ada), browserOf('bob@r', TOKENS.bob)];
  const callbackOf = async (browser, client) =>
    new URL(await browser(await newLink(client), { stopAt: /oauth\/callback/ }));
  expect((await adas(await bobs(await newLink(bob), { stopAt: /code_challenge/ }))).status).toBe(403);
  const [ofAda, ofBob] = [await callbackOf(adas, ada), await callbackOf(bobs, bob)];
  ofBob.searchParams.set('code', ofAda.searchParams.get('code'));
  expect((await bobs(ofBob)).html).toContain('invalid_grant');
  expect((await bobs(ofBob)).html).toContain('This login is over');
  ofAda.searchParams.set('iss', 'https://<other>');
  expect((await adas(ofAda)).html).toContain('came back from https://&#60;other');
  await Promise.all([ada, bob].map(newLink));
});

test("without confirm_user a link still needs a click on its own page, and the admin's login serves no user", async ({
  box,
}) => {
  const { server } = await setUp(box, { oauth: { confirm_user: false }, proxy: { allowed_origins: ['*'] } });
  await runLogin(box, signIn);
  const [ada] = await connectAll(await startGateway(box), 'SDK 1.x', { path: '/mcp/r' });
  expect((await ada.listTools()).tools).toHaveLength(1);
  await expect(ada.getPrompt({ name: 'any' })).rejects.toThrow('/oauth/link/');
  const call = async () => (await ada.callTool({ name: 'mirror' })).content[0].text;
  const [link, visit] = [linkIn(await call()), browserOf('ada@r')];
  expect(await (await fetch(link, { redirect: 'manual' })).text()).toContain('This lets ada use your account');
  expect((await fetch(link, { method: 'POST', body: '', headers: { origin: 'https://example.com' } })).status).toBe(
    403,
  );
  await visit(link);
  await call();
  await box.run('logout', 'r', '--user', 'ada');
  linkIn(await call());
  expect(server.calls).toHaveLength(1);
});

test('users see their own prompts, and differing tools stay reviewed', async ({ box }) => {
  const { provider, server } = await setUp(box);
  server.resultFor = async ({ method }, { authorization }) => {
    const { accountId: name } = await provider.AccessToken.find(authorization.slice('Bearer '.length));
    const tools = ['mirror', `of_${name}`].map((tool) => ({
      name: tool,
      description: name,
      inputSchema: { type: 'object' },
    }));
    return { 'tools/list': { tools }, 'prompts/list': { prompts: [{ name }] }, 'prompts/get': { messages: [] } }[
      method
    ];
  };
  server.capabilities.prompts = {};
  const [ada, bob] = await connectAll(await startGateway(box));
  const prompts = async (client) => (await client.listPrompts()).prompts.map(({ name }) => name);
  const changes = async () => (await box.json('status')).servers[0].changes;
  await browserOf('a', TOKENS.ada)(await newLink(ada));
  expect([await prompts(ada), await prompts(bob)]).toEqual([['r__a'], []]);
  await browserOf('b', TOKENS.bob)(await newLink(bob));
  expect([await prompts(bob), await bob.getPrompt({ name: 'r__b' })]).toEqual([['r__b'], { messages: [] }]);
  expect(await changes()).toEqual([{ tool: 'of_b', kind: 'added' }]);
  await box.run('review', 'r', '--accept');
  await ada.text('mcpfind', 'log_out', { server: 'r' });
  await browserOf('a', TOKENS.ada)(await newLink(ada));
  expect(await changes()).toBeUndefined();
});

test('per_user disables a server that would share an account', async ({ box }) => {
  const [url, oauth] = ['http://127.0.0.1:1/', { per_user: true }];
  const servers = [
    { name: 'header', url, oauth, headers: { Authorization: 'Bearer shared' } },
    { name: 'api', graphql: url, oauth },
  ];
  box.configure({ servers });
  for (const { name } of servers)
    expect((await box.run('call', name, 'any')).stderr).toMatch(/disabled: oauth.per_user/);
});

test("a signed-in user can't attach another person's account at the same issuer", async ({ box }) => {
  const { tokenOf, lastCaller } = await setUpWithSignIn(box);
  const gateway = await startGateway(box);
  const connect = async (sub) => gateway.connect('SDK 1.x', { token: await tokenOf(sub) });
  const [ada, eve, adas] = [await connect('ada'), await connect('eve'), browserOf('ada')];
  expect((await adas(await newLink(eve))).html).toContain('not that of the user who got the link');
  expect((await adas(await newLink(ada))).status).toBe(200);
  await ada.call('r', 'mirror');
  expect((await lastCaller()).account).toBe('ada');
  await newLink(eve);
  expect(await ada.text('mcpfind', 'log_out', { server: 'r' })).toContain('Logged out');
});

test("if the issuer can't tell who a signed-in user is, their own agent confirms the page's code", async ({ box }) => {
  const { tokenOf, lastCaller } = await setUpWithSignIn(box, { provider: PAIRWISE });
  const gateway = await startGateway(box);
  const connect = async (sub, path) => gateway.connect('SDK 1.x', { token: await tokenOf(sub), path });
  const [ada, eve] = [await connect('ada'), await connect('eve')];
  const codeOf = async (link) => codeIn(await (await fetch(link)).text());
  const forwarded = await newLink(eve);
  await eve.call('mcpfind', 'confirm_login', { code: await codeOf(forwarded) });
  expect((await browserOf('ada', ada)(forwarded)).html).toContain('has not confirmed');
  expect(await ada.text('mcpfind', 'confirm_login', { code: await codeOf(forwarded) })).toContain('someone else');
  expect((await browserOf('ada', ada)(await newLink(ada))).html).toContain('attached to ada#');
  await ada.call('r', 'mirror');
  expect((await lastCaller()).account).toBe('ada');

  const bob = await connect('bob', '/mcp/r');
  expect((await bob.listTools()).tools.map(({ name }) => name)).toEqual(['mirror', 'mcpfind__confirm_login']);
  const link = linkIn((await bob.tool('mirror')).content[0].text);
  const code = await codeOf(link);
  await bob.tool('mcpfind__confirm_login', { code: ` ${code.toLowerCase()}` });
  await browserOf('bob')(link, { form: { code } });
  await bob.tool('mirror');
  expect((await lastCaller()).account).toBe('bob');
});

test('a link and a begun login expire', async ({ box }) => {
  await setUp(box);
  const [ada] = await connectAll(await startGateway(box));
  const visit = browserOf('ada@r', TOKENS.ada);
  const [link, callback] = [await newLink(ada), await visit(await newLink(ada), { stopAt: /oauth\/callback/ })];
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 10 * 60_000 });
  box.onDispose(() => vi.useRealTimers());
  expect((await visit(link)).status).toBe(410);
  expect((await visit(callback)).html).toContain('This login is over');
});

test('the admin needs no login, and their logout reaches a user of any profile, and their cached results', async ({
  box,
}) => {
  const { config, server } = await setUp(box);
  box.configure({
    keys: [{ ...config.keys[0], profile: 'work' }],
    profiles: { work: {} },
    servers: [{ ...config.servers[0], cache_ttl: 600, read_only: ['*'] }],
  });
  expect((await box.run('doctor')).stdout).toContain("waits for each user's own login");
  expect((await box.json('status')).servers[0].state).toBe('unlisted');
  const ada = await (await startGateway(box)).connect('SDK 1.x', { token: TOKENS.ada });
  await browserOf('ada@r', TOKENS.ada)(await newLink(ada));
  await ada.call('r', 'mirror');
  await ada.call('r', 'mirror');
  expect(server.calls).toHaveLength(1);
  expect((await box.run('logout', 'r', '--user', 'ada')).stdout).toContain('Logged out');
  await newLink(ada);
});
