import { describe } from 'vitest';
import { startGateway } from '../support/gateway.js';
import { ENCRYPTION_KEY, lacksPostgres, sql } from '../support/postgres.js';
import { usePostgres } from '../support/state.js';
import { expect, test } from '../support/test.js';
import { browserOf, connectAll, newLink, setUp } from '../support/user-logins.js';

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
    const visit = browserOf('ada@r');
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
});
