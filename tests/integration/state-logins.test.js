import { writeFileSync } from 'node:fs';
import { describe } from 'vitest';
import { importLogins, loginsToImport } from '../../src/app/import-logins.js';
import { withoutDatabaseSecrets } from '../../src/config/database.js';
import { Logger } from '../../src/log/logger.js';
import { loginKeyOf } from '../../src/oauth/credentials.js';
import { PostgresLogins } from '../../src/store/postgres/logins.js';
import { startGateway } from '../support/gateway.js';
import { protectedServer } from '../support/issuer.js';
import { runLogin } from '../support/login.js';
import { oidcServer, signIn } from '../support/oidc.js';
import { ENCRYPTION_KEY, lacksPostgres, sql } from '../support/postgres.js';
import { describeBothStates, openStore, usePostgres } from '../support/state.js';
import { expect, test } from '../support/test.js';

const ID = 'server.json';
const put = (store, json, id = ID) => store.logins.update(id, async () => json);

describeBothStates('logins', (open) => {
  test('changes take turns, and every process sees them', async ({ box }) => {
    const [a, b] = await open(box);
    expect(await b.logins.read(ID)).toBeUndefined();
    const count = ({ logins }) => logins.update(ID, async (json = '0') => String(Number(json) + 1));
    await Promise.all([a, b, a, b, a, a].map(count));
    await expect(a.logins.update(ID, () => Promise.reject(new Error('refused')))).rejects.toThrow('refused');
    await expect.poll(() => Promise.all([a.logins.read(ID), b.logins.read(ID)])).toEqual(['6', '6']);
    expect([await a.logins.delete(ID), await a.logins.delete(ID)]).toEqual([true, false]);
    await expect.poll(() => b.logins.read(ID)).toBeUndefined();
  });
});

describe.skipIf(lacksPostgres)('logins in PostgreSQL', () => {
  const postgres = usePostgres();
  async function open(box) {
    const url = await postgres().newDatabase();
    return { url, a: await openStore(box, 'a', url), b: await openStore(box, 'b', url) };
  }

  test('a login is encrypted for its row, needs its key, and is read without a statement', async ({ box }) => {
    const { url, a, b } = await open(box);
    await put(a, 'secret-token');
    const { statements } = a.postgres;
    expect([await a.logins.read(ID), a.postgres.statements]).toEqual(['secret-token', statements]);
    const [{ value }] = await sql(url, 'SELECT value FROM mcpfind_logins');
    expect(value + atob(value)).not.toContain('secret-token');
    for (const key of [undefined, 'another key that has enough characters']) {
      const logins = new PostgresLogins(b.postgres, b.bus, new Logger({}), key);
      await expect(logins.read(ID)).rejects.toThrow('MCPFIND_ENCRYPTION_KEY');
      await expect(put({ logins }, 'other')).rejects.toThrow('MCPFIND_ENCRYPTION_KEY');
    }
    expect(await b.logins.read(ID)).toBe('secret-token');
    await sql(url, "INSERT INTO mcpfind_logins VALUES ('copy.json', $1, 0)", value);
    await expect(b.logins.read('copy.json')).rejects.toThrow("can't be decrypted");
  });

  test('a token that was renewed as the database failed is kept, and the other replica waits for it', async ({
    box,
  }) => {
    const { a, b } = await open(box);
    await put(a, 'old');
    await expect.poll(() => b.logins.read(ID)).toBe('old');
    const renew = async () =>
      postgres()
        .stop()
        .then(() => 'new');
    await expect(a.logins.update(ID, renew)).rejects.toThrow("can't be used");
    await expect(put(b, 'refused')).rejects.toThrow("can't be used");
    const reads = [a.logins.read(ID), b.logins.read(ID), b.logins.read('none.json')];
    expect(await Promise.all(reads)).toEqual(['new', 'old', undefined]);
    await postgres().start();
    await expect.poll(() => b.isAvailable).toBe(true);
    await b.logins.update(ID, async (json) => `after ${json}`);
    await expect.poll(() => a.logins.read(ID)).toBe('after new');
  });

  test('login, call and logout use the database, and a login without the key says so at once', async ({ box }) => {
    const [{ server }, database_url] = [await oidcServer(box), await postgres().newDatabase()];
    box.configure({ proxy: { database_url }, servers: [{ name: 'r', url: server.url }] });
    expect(await runLogin(box, signIn)).toMatchObject({ pages: [], stderr: expect.stringContaining('KEY is not set') });
    box.write('.env', `MCPFIND_ENCRYPTION_KEY="${ENCRYPTION_KEY}"`);
    expect((await runLogin(box, signIn)).code).toBe(0);
    await box.json('call', 'r', 'mirror');
    box.write('.env', `MCPFIND_ENCRYPTION_KEY="not ${ENCRYPTION_KEY}"`);
    expect((await box.run('call', 'r', 'mirror')).stderr).toContain("can't be decrypted");
    expect((await box.run('logout', 'r')).stdout).toContain('Logged out');
  });

  test('a remote server that could not start without the database is back as soon as that is', async ({ box }) => {
    const [{ issuer, server }, database_url] = [await protectedServer(box), await postgres().newDatabase()];
    issuer.guards = () => false;
    box.configure({ proxy: { database_url }, servers: [{ name: 'r', url: server.url }] });
    await postgres().stop();
    const client = await (await startGateway(box)).connect('revision 2026-07-28');
    // This many failures would pause a server that is at fault itself.
    for (let count = 0; count < 6; count++)
      expect(await client.text('r', 'mirror')).toMatch(/PostgreSQL.*database_url\.$/);
    await postgres().start();
    await expect.poll(() => client.value('mcpfind', 'list_servers')).toMatchObject([{ name: 'r', tools: 1 }]);
    expect((await client.call('r', 'mirror')).isError).toBeUndefined();
  });

  test('an import copies the logins of a config, and never undoes a later change', async ({ box }) => {
    const [{ a }, local] = [await open(box), await openStore(box, 'local')];
    const config = { scopes: ['file'], servers: [{ name: 'r' }], profiles: [] };
    const [from, to] = ['file', 'shared'].map((scope) => loginKeyOf({ scope, name: 'r' }));
    expect(loginsToImport(local.loginFiles, config).size).toBe(0);
    for (const id of [`${from}.json`, `${from}.ada.json`, 'other.json']) await put(local, 'token', id);
    writeFileSync(box.path(`local/credentials/${from}.json.tmp`), '');
    expect(await importLogins(local.loginFiles, a.logins, config)).toBe(2);
    await a.logins.delete(`${to}.json`);
    expect(await importLogins(local.loginFiles, a.logins, config)).toBe(0);
    expect([await a.logins.read(`${to}.json`), await a.logins.read(`${to}.ada.json`)]).toEqual([undefined, 'token']);
  });
});

test('backends inherit nothing that opens the database', () => {
  const url = 'postgres://app:hunter2@db/app';
  const env = { MCPFIND_ENCRYPTION_KEY: 'key', DB: url, PASS: 'hunter2', USER: 'app' };
  expect(withoutDatabaseSecrets(env, 'postgres://${USER}:${PASS}@db/app', { url })).toEqual({ USER: 'app' });
});
