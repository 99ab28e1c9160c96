import { describe } from 'vitest';
import { describeInBrowser, openPage } from '../support/browser.js';
import { startGateway } from '../support/gateway.js';
import { ENCRYPTION_KEY, lacksPostgres, sql } from '../support/postgres.js';
import { roundRobin, startReplica } from '../support/replicas.js';
import { usePostgres } from '../support/state.js';
import { expect, test } from '../support/test.js';
import { browserOf, connectAll, newLink, PAIRWISE, setUp, setUpWithSignIn, TOKENS } from '../support/user-logins.js';

describe.skipIf(lacksPostgres)('replicas', () => {
  const postgres = usePostgres();

  test('any replica takes each step, and a token is refreshed once and works through an outage', async ({ box }) => {
    const url = await postgres().newDatabase();
    const { config, grants, server, revokeAccessToken } = await setUp(box, { proxy: { database_url: url } });
    box.configure(config, 'b/mcpfind.toml');
    const env = { MCPFIND_ENCRYPTION_KEY: ENCRYPTION_KEY };
    const [a, b] = await Promise.all([
      startGateway(box, { env }),
      startGateway(box, { env: { ...env, MCPFIND_HOME: box.path('b') }, cwd: box.path('b') }),
    ]);
    const [[onA], [onB, bob]] = await Promise.all([connectAll(a), connectAll(b)]);
    const visit = browserOf('ada@r', TOKENS.ada);
    await newLink(onB);
    const callback = await visit((await newLink(onA)).replace(a.origin, b.origin), { stopAt: /oauth\/callback/ });
    expect((await visit(callback)).status).toBe(200);
    await expect.poll(() => bob.text('mcpfind', 'list_servers')).toContain('"tools":1');
    const callBoth = () => Promise.all([onA, onB, onA, onB].map((client) => client.call('r', 'mirror')));
    await callBoth();
    await revokeAccessToken();
    await callBoth();
    expect(grants.map(({ type }) => type)).toEqual(['authorization_code', 'refresh_token']);
    expect(JSON.stringify(await sql(url, 'SELECT * FROM mcpfind_logins'))).not.toContain(grants[1].refresh_token);

    await postgres().stop();
    await callBoth();
    await revokeAccessToken();
    expect(await onA.text('r', 'mirror')).toContain("database can't be used");
    expect([server.calls.length, grants.length]).toEqual([12, 2]);
    await postgres().start();
    await expect.poll(() => onA.text('mcpfind', 'log_out', { server: 'r' })).toContain('Logged out');
    await expect.poll(() => onB.text('r', 'mirror')).toContain('/oauth/link/');
  });

  test('signed-in users behind a balancer share no account, session, cached result or state', async ({ box }) => {
    const proxy = { database_url: await postgres().newDatabase() };
    const { config, provider, server, tokenOf } = await setUpWithSignIn(box, { proxy, provider: PAIRWISE });
    Object.assign(config.servers[0], { cache_ttl: 600, read_only: ['*'] });
    const accounts = new Map();
    server.resultFor = async ({ method }, { authorization, 'mcp-session-id': session }) => {
      const { accountId: text } = await provider.AccessToken.find(authorization.slice('Bearer '.length));
      accounts.set(session, new Set(accounts.get(session)).add(text));
      return method === 'tools/call' && { content: [{ type: 'text', text }] };
    };
    const replicas = await Promise.all(['a', 'b'].map((name) => startReplica(box, name, config)));
    const connect = async (gateway, sub, kind) => gateway.connect(kind, { token: await tokenOf(sub) });
    const ada = await connect(roundRobin(box, replicas), 'ada');
    const bob = await connect(roundRobin(box, replicas), 'bob', 'revision 2026-07-28');
    const seenBy = (client) => Promise.all([1, 2, 3, 4].map(() => client.text('r', 'mirror')));
    await browserOf('ada@r', ada)(await newLink(ada));
    for (const text of await seenBy(ada)) expect(text).toContain('ada@r');
    for (const text of await seenBy(bob)) expect(text).toContain('/oauth/link/');
    await browserOf('bob@r', bob)(await newLink(bob));
    for (const text of await seenBy(bob)) expect(text).toContain('bob@r');
    expect([...accounts.values()].filter(({ size }) => size > 1)).toEqual([]);

    const [adaOnA, bobOnA] = await Promise.all(['ada', 'bob'].map((sub) => connect(replicas[0], sub)));
    await adaOnA.text('mcpfind', 'run_code', { code: 'state.secret = "of ada"', session: 's' });
    const read = (client) => client.text('mcpfind', 'run_code', { code: 'return state', session: 's' });
    expect(await read(adaOnA)).toContain('of ada');
    expect(await read(bobOnA)).not.toContain('of ada');
    const headers = { 'mcp-session-id': adaOnA.transport.sessionId };
    const ping = { token: await tokenOf('bob'), headers, body: { id: 1, method: 'ping' } };
    for (const replica of replicas) expect((await replica.send('/mcp', ping)).status).toBe(404);
  });
});

describeInBrowser("a login's pages", () => {
  test('lead a signed-in user through the code, the provider and Undo', async ({ box }) => {
    const { tokenOf, lastCaller } = await setUpWithSignIn(box, { provider: PAIRWISE });
    const ada = await (await startGateway(box)).connect('SDK 1.x', { token: await tokenOf('ada') });
    const page = await openPage(box, await newLink(ada));
    // The provider's pages would load a font from the internet.
    await page.route(/^https:/, (route) => route.abort());
    const press = (name, title) =>
      page
        .button(name)
        .click()
        .then(() => page.getByRole('heading', { name: title }).waitFor());
    await page.expectAccessible();
    await press('Continue', 'has not confirmed');
    const code = /\w+$/.exec(await page.locator('code').innerText())[0];
    await ada.call('mcpfind', 'confirm_login', { code });
    expect(page.problems).toEqual([]);
    await press('Continue', 'Sign-in');
    await page.locator('[name=login]').fill('ada@r');
    await page.locator('[name=password]').fill('any');
    await press('Sign-in', 'Authorize');
    await press('Continue', 'You are logged in');
    await ada.call('r', 'mirror');
    expect((await lastCaller()).account).toBe('ada@r');
    await press('Undo', 'undone');
    await newLink(ada);
  });
});
