import { execFileSync } from 'node:child_process';
import { chownSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lacksPostgres, sql } from '../support/postgres.js';
import { lacks } from '../support/programs.js';
import { describeBothStates, openStore, usePostgres } from '../support/state.js';
import { describe, expect, test } from '../support/test.js';

const MINUTE_MS = 60_000;
const ODD_TEXT = 'é\0\ud800🚀';

describeBothStates('records and rates', (open) => {
  test('a record keeps any text, is changed in one step, and is taken only once', async ({ box }) => {
    const [{ records }] = await open(box);
    await records.put('link', ODD_TEXT, { text: ODD_TEXT, count: 0 }, MINUTE_MS);
    const addOne = () => records.update('link', ODD_TEXT, (old) => ({ ...old, count: old.count + 1 }), MINUTE_MS);
    await Promise.all(Array.from({ length: 20 }, addOne));
    expect(await records.get('session', ODD_TEXT)).toBeUndefined();
    const taken = await Promise.all([1, 2, 3].map(() => records.take('link', ODD_TEXT)));
    expect(taken.filter(Boolean)).toEqual([{ text: ODD_TEXT, count: 20 }]);
    expect(await addOne()).toBeUndefined();
  });

  test('an expired record is gone', async ({ box }) => {
    const [{ records }] = await open(box);
    await records.put('link', 'a', {}, 1);
    await sleep(10);
    expect([await records.get('link', 'a'), await records.take('link', 'a')]).toEqual([undefined, undefined]);
  });

  test('a limit admits exactly its number of requests, and refused ones do not count', async ({ box }) => {
    const [{ rates }] = await open(box);
    expect(await rates.take('ada', 6, 5)).toBeGreaterThan(0);
    const waits = await Promise.all(Array.from({ length: 12 }, () => rates.take('ada', 1, 5)));
    expect(waits.filter((wait) => wait === 0)).toHaveLength(5);
    expect(Math.max(...waits)).toBeLessThanOrEqual(MINUTE_MS);
    expect(await rates.take('bob', 5, 5)).toBe(0);
  });
});

describe.skipIf(lacksPostgres)('processes on one PostgreSQL database', () => {
  const postgres = usePostgres();
  async function openThree(box) {
    const url = await postgres().newDatabase();
    return [url, ...(await Promise.all(['a', 'b', 'c'].map((name) => openStore(box, name, url))))];
  }

  test('run the migrations once when they start together', async ({ box }) => {
    const [url, ...stores] = await openThree(box);
    expect(stores.map(({ isAvailable }) => isAvailable)).toEqual([true, true, true]);
    expect(await sql(url, 'SELECT number FROM mcpfind_migrations')).toEqual([{ number: 1 }]);
  });

  test('hold no lock for good if their machine vanishes', async ({ box }) => {
    const [, a] = await openThree(box);
    const shown = await a.postgres.withLock('any', (query) => query('SHOW idle_in_transaction_session_timeout'));
    expect(shown).toEqual([{ idle_in_transaction_session_timeout: '1min' }]);
  });

  test('are told what is wrong with an address', async ({ box }) => {
    const url = await postgres().newDatabase();
    await sql(url, 'CREATE ROLE guest LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC');
    box.configure({ proxy: {} });
    const errorFor = async (address) => (await box.run('migrate', '--to', address)).stderr;
    expect(await errorFor('')).toContain('--to is empty');
    for (const password of ['a/b', 'a?b', 'a#b', '1/b'])
      expect(await errorFor(url.replace('@', `:${password}@`))).toContain('write / as %2F');
    expect(await errorFor(url.replace('mcpfind@', 'guest@'))).toContain('must own the database');
    expect(await errorFor(`${url.replace(/@[^/]*/, '@')}?host=127.0.0.1&port=${postgres().port}`)).toBe('');
  });

  test("get each other's messages in order, whatever their size", async ({ box }) => {
    const [, a, b] = await openThree(box);
    const heard = { a: [], b: [] };
    a.bus.subscribe('topic', (message) => heard.a.push(message));
    b.bus.subscribe('topic', (message) => heard.b.push(message));
    const messages = [{ n: 1 }, { n: 1 }, { text: ODD_TEXT.repeat(50_000) }, { id: 2n ** 63n }];
    expect(await Promise.all(messages.map((message) => a.bus.publish('topic', message)))).not.toContain(false);
    await expect.poll(() => heard.b.length).toBe(4);
    expect(heard).toEqual({ a: [], b: messages });
  });

  test('share a limit, count alone while the database is down, and recover', async ({ box }) => {
    const [, a, b] = await openThree(box);
    const take = async (store) => (await store.rates.take('ada', 2, 5)) === 0;
    expect([await take(a), await take(b), await take(a)]).toEqual([true, true, false]);
    await postgres().stop();
    await expect.poll(() => a.isAvailable).toBe(false);
    expect([await take(a), await take(a)]).toEqual([true, false]);
    await expect(a.records.get('link', 'a')).rejects.toThrow(/PostgreSQL database can't be used.*Try again/);
    await postgres().start();
    await expect.poll(() => a.isAvailable).toBe(true);
    expect(await a.records.get('link', 'a')).toBeUndefined();
  });
});

describe.skipIf(lacksPostgres || lacks('openssl'))('a PostgreSQL database that demands TLS', () => {
  const postgres = usePostgres();

  test("is reached by a provider's address, or the error names the setting", async ({ box }) => {
    const url = await postgres().newDatabase();
    box.configure({ proxy: {} });
    const errorFor = async (query) => (await box.run('migrate', '--to', `${url}?${query}`)).stderr;
    expect(await errorFor('sslmode=prefer')).toMatch(/^error: .*set sslmode=disable/);

    const [{ data_directory: data }] = await sql(url, 'SHOW data_directory');
    const [certificate, key] = [join(data, 'server.crt'), join(data, 'server.key')];
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=db -addext subjectAltName=IP:127.0.0.1'.split(' ');
    execFileSync('openssl', [...request, '-out', certificate, '-keyout', key], { stdio: 'ignore' });
    chownSync(key, statSync(data).uid, statSync(data).gid);
    writeFileSync(join(data, 'pg_hba.conf'), 'hostssl all all 127.0.0.1/32 trust');
    await sql(url, 'ALTER SYSTEM SET ssl = on');
    await postgres().stop();
    await postgres().start();

    expect(await errorFor('')).toContain('set sslmode=verify-full');
    expect(await errorFor('sslrootcert=system')).toContain('set sslrootcert to a file');
    expect(await errorFor(`sslmode=require&sslrootcert=${certificate}`)).toBe('');
  });
});
