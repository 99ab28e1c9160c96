import { importPins } from '../../src/store/postgres/pins.js';
import { lacksPostgres, sql } from '../support/postgres.js';
import { describeBothStates, openStore, usePostgres } from '../support/state.js';
import { describe, expect, test } from '../support/test.js';

const SERVER = { scope: 'shared', name: 'mail' };
const ODD_TEXT = 'é\0🚀';
const pin = (tool, digest) => ({ tool, digest, state: 'accepted', definition: { name: tool, description: digest } });
const digestsIn = ({ pins }, server = SERVER) => pins.of(server)?.map(({ digest }) => digest);

describeBothStates('pins and proxies', (open) => {
  test('of two first listings at once, one gives all the pins', async ({ box }) => {
    const [a, b] = await open(box);
    const first = (store, digest) =>
      store.pins.update(SERVER, (pins) => (pins ? [] : [pin('send', digest), pin(ODD_TEXT, digest)]));
    await Promise.all([first(a, 'a'), first(b, 'b')]);
    const [winner] = digestsIn(a);
    expect([digestsIn(a), digestsIn(b)]).toEqual(Array(2).fill([winner, winner]));
    expect((await b.pins.definitions(SERVER, [ODD_TEXT])).get(ODD_TEXT)).toEqual({
      definition: { name: ODD_TEXT, description: winner },
    });
    expect(b.pins.of({ ...SERVER, profile: 'work' })).toBeUndefined();

    const { version } = b.pins;
    await a.pins.update(SERVER, () => [pin('send', 'new')]);
    await expect.poll(() => digestsIn(b)).toContain('new');
    expect(b.pins.version).not.toBe(version);
  });

  test("processes see each other's proxies and reload requests", async ({ box }) => {
    const [a, b] = await open(box);
    await a.proxies.requestReload('', '');
    a.proxies.announce('1', ['shared'], { key: 'ada' });
    a.proxies.announce('2', ['other'], { key: 'bob' });
    await expect.poll(() => b.proxies.running(['shared'])).toMatchObject([{ key: 'ada' }]);
    const id = await b.proxies.requestReload('shared', 'mail');
    await expect.poll(() => a.proxies.reloadsAfter(id - 1)).toEqual([{ id, scope: 'shared', server: 'mail' }]);
    const waiting = b.proxies.waitForProxies(async () => (await b.proxies.running(['shared'])).length === 0, 10_000);
    a.proxies.withdraw('1');
    expect(await waiting).toBe(true);
  });
});

describe.skipIf(lacksPostgres)('pins and proxies that only PostgreSQL has', () => {
  const postgres = usePostgres();

  test('an import can be repeated, and keeps the pins that are there', async ({ box }) => {
    const [local, shared] = [await openStore(box, 'a'), await openStore(box, 'b', await postgres().newDatabase())];
    await local.pins.update({ ...SERVER, scope: '/mine' }, () => [pin('send', 'old'), pin('read', 'old')]);
    await local.pins.update({ scope: '/other', name: 'other' }, () => [pin('send', 'old')]);
    await shared.pins.update(SERVER, () => [pin('send', 'new')]);
    const copy = () => importPins(local.state, shared.postgres, (scope) => (scope === '/mine' ? 'shared' : undefined));
    expect([await copy(), await copy()]).toEqual([1, 0]);
    await shared.pins.refresh();
    expect([digestsIn(shared), digestsIn(shared, { ...SERVER, name: 'other' })]).toEqual([['new', 'old'], undefined]);
  });

  test('hundreds of keys make one row, which counts only while it is renewed', async ({ box }) => {
    const url = await postgres().newDatabase();
    const [a, b] = await Promise.all([openStore(box, 'a', url), openStore(box, 'b', url)]);
    await sql(url, `INSERT INTO mcpfind_replicas VALUES ('killed', now() - interval '11 s', $1)`, '[{"scopes":["s"]}]');
    expect(await b.proxies.running(['s'])).toEqual([]);
    for (let key = 0; key < 300; key++) a.proxies.announce(String(key), ['s'], { key });
    await expect.poll(() => b.proxies.running(['s'])).toHaveLength(300);
    expect(a.postgres.statements).toBeLessThan(20);
  });
});
