import { RecentSearches } from '../../src/search/recent-searches.js';
import { UsageTracker } from '../../src/search/usage-tracker.js';
import { importChoices, importEvents, importResults, importUsage } from '../../src/store/postgres/import-history.js';
import { lacksPostgres, sql } from '../support/postgres.js';
import { describeBothStates, openStore, usePostgres } from '../support/state.js';
import { describe, expect, test } from '../support/test.js';

const DAY_MS = 86_400_000;
const SCOPES = ['shared'];
const ODD_TEXT = 'é\0\ud800🚀';
const PATIENTLY = { timeout: 15_000 };
const key = (tool) => ({ scope: 'shared', server: 'notes', tool });
const call = (tool, more) => ({ ...key(tool), agent: 'ada', at: Date.now(), ...more });
const event = (tool, more) => ({ ...call(tool), kind: 'call', outcome: 'ok', ms: 1.5, chars: 3, ...more });
const query = { model: 'm', vector: Float32Array.of(0.6, 0.8) };
const weights = ({ usageHistory }) =>
  Object.fromEntries(
    usageHistory.usage('ada', Date.now()).map(({ tool, weight }) => [tool, Math.round(weight * 10) / 10]),
  );

describeBothStates('usage, call log and results', (open) => {
  test('calls and choices add up across processes, fade with age, and belong to one agent', async ({ box }) => {
    const [a, b] = await open(box);
    expect(weights(b)).toEqual({});
    a.usageHistory.record([call('old', { at: Date.now() - 30 * DAY_MS }), call('new', { query }), call('new')]);
    b.usageHistory.record([call('new'), call('other', { agent: ODD_TEXT })]);
    for (const store of [a, b]) await expect.poll(() => weights(store), PATIENTLY).toEqual({ old: 0.5, new: 3 });
    const choices = (model) => b.usageHistory.choices('ada', model, Date.now() + 90 * DAY_MS);
    expect(choices('m')).toEqual([{ ...key('new'), query: query.vector, weight: expect.closeTo(0.5) }]);
    expect(choices('another model')).toEqual([]);
  });

  test('a reader that follows the ids sees every event of two writers once', async ({ box }) => {
    const [a, b] = await open(box);
    const seen = [];
    let after = 0;
    const follow = async () => {
      const upTo = await b.events.lastId();
      seen.push(...(await b.events.within({ after, upTo }, 0, SCOPES)).map(({ tool }) => tool));
      after = upTo;
      return seen.length;
    };
    for (let round = 0; round < 20; round++) {
      a.events.record([event(`a${round}`), event('hidden', { scope: 'other' })]);
      b.events.record([event(`b${round}`, { agent: 'bob', saved: 7 })]);
      await follow();
    }
    await expect.poll(follow, PATIENTLY).toBe(40);
    expect(new Set(seen).size).toBe(40);
    expect((await a.events.since(0, SCOPES)).map(({ tool }) => tool)).toEqual(seen);
    const [latest] = await a.events.latestCalls({ after: 0, upTo: after }, 1, SCOPES);
    expect(await a.events.byId(latest.id, SCOPES)).toMatchObject({ tool: seen.at(-1), ms: 1.5, chars: 3 });
    expect(await a.events.byId(0.5, SCOPES)).toBeUndefined();
    expect([await a.events.agents(SCOPES), await a.events.droppedBefore()]).toEqual([['ada', 'bob'], undefined]);
  });

  test('a result is read back exactly, by its owner only', async ({ box }) => {
    const [a, b] = await open(box);
    const id = await a.results.save('ada', ODD_TEXT);
    expect(await b.results.save('ada', ODD_TEXT)).toBe(id);
    await b.results.sweep();
    expect([await b.results.read('ada', id), await b.results.read('bob', id)]).toEqual([ODD_TEXT, undefined]);
  });
});

describe.skipIf(lacksPostgres)('history on replicas', () => {
  const postgres = usePostgres();
  const replicas = async (box, ...names) => {
    const url = await postgres().newDatabase();
    return [url, ...(await Promise.all(names.map((name) => openStore(box, name, url))))];
  };

  test('a search on one replica and calls on two others are learned as one choice', async ({ box }) => {
    const [url, ...stores] = await replicas(box, 'a', 'b', 'c');
    const config = { current: { proxy: { mfu_persist: true, mfu_boost_weight: 1 } } };
    const [a, b, c] = stores.map((store) => new UsageTracker(config, store, console, new RecentSearches(store.bus)));
    const news = stores.slice(1).map(({ bus }) => new Promise((resolve) => bus.subscribe('search', resolve)));
    a.recordSearch('ada', query, [key('find')]);
    await Promise.all(news);
    for (const tracker of [b, c]) tracker.recordCall('ada', key('find'));
    for (const tracker of [b, c]) tracker.flush();
    await expect.poll(() => weights(stores[0]), PATIENTLY).toEqual({ find: 2 });
    a.recordCall('ada', key('unrelated'));
    await expect.poll(() => weights(stores[1]), PATIENTLY).toEqual({ find: 2, unrelated: 1 });
    expect(await sql(url, 'SELECT tool FROM mcpfind_choices')).toEqual([{ tool: 'find' }]);
    expect(a.forQuery('ada', query.vector, { key: 'm' })).toContainEqual(
      expect.objectContaining({ tool: 'find', learned: expect.closeTo(0.25) }),
    );
  });

  test('writers that take rows in opposite orders do not deadlock', async ({ box }) => {
    const [, a, b] = await replicas(box, 'a', 'b');
    const calls = Array.from({ length: 300 }, (_, at) => call(`tool${at}`));
    for (let round = 0; round < 5; round++) {
      a.usageHistory.record(calls);
      b.usageHistory.record(calls.toReversed());
      await Promise.all([a, b].map(({ usageHistory }) => usageHistory.load('nobody')));
    }
    await a.usageHistory.load('ada');
    expect(Object.values(weights(a))).toEqual(calls.map(() => 10));
  });

  test('an import adds to what replicas wrote, and a second one adds only what is new', async ({ box }) => {
    const [, replica] = await replicas(box, 'a');
    const local = await openStore(box, 'local');
    const { postgres } = replica;
    const transfer = { state: local.state, postgres, scopeFor: (scope) => (scope === 'other' ? undefined : 'shared') };
    const importAll = () =>
      Promise.all([
        ...[importUsage, importChoices, importEvents].map((copy) => copy(transfer)),
        importResults(box.path('local/results'), postgres),
      ]);
    const use = ({ usageHistory, events }, more) => {
      usageHistory.record([call('find', { query, ...more })]);
      events.record([event('find', more)]);
    };
    const id = await local.results.save('ada', ODD_TEXT);
    use(replica);
    for (const scope of ['user', 'project', 'other']) use(local, { scope, at: Date.now() - 1000 });
    expect(await importAll()).toEqual([2, 2, 2, 1]);
    expect(await importAll()).toEqual([0, 0, 0, 0]);
    use(local, { scope: 'user' });
    expect(await importAll()).toEqual([1, 1, 1, 0]);
    await replica.usageHistory.load('ada');
    expect(weights(replica)).toEqual({ find: 4 });
    expect(await replica.events.since(0, SCOPES)).toHaveLength(4);
    expect([await replica.results.read('ada', id), await replica.results.read('bob', id)]).toEqual([
      ODD_TEXT,
      undefined,
    ]);
  });

  test('old rows are swept away', async ({ box }) => {
    const [url, { usageHistory, events, results }] = await replicas(box, 'a');
    const id = await results.save('', 'text');
    await sql(url, "UPDATE mcpfind_results SET saved_at = now() - interval '25 hours'");
    expect(await results.read('', id)).toBeUndefined();
    usageHistory.record([call('old', { at: 0 }), ...Array.from({ length: 510 }, () => call('new', { query }))]);
    events.record([event('old')]);
    await Promise.all([usageHistory.load('ada'), events.lastId()]);
    await sql(url, 'UPDATE mcpfind_event_ids SET last = $1', events.capacity);
    events.record([event('new', { at: 5 })]);
    await events.lastId();
    await Promise.all([usageHistory, events, results].map(({ sweeper }) => sweeper.sweep()));
    const count = async (table) => (await sql(url, `SELECT FROM mcpfind_${table}`)).length;
    expect(await Promise.all(['usage', 'choices', 'events', 'results'].map(count))).toEqual([1, 500, 1, 0]);
    expect(await events.droppedBefore()).toBe(5);
  });

  test('writes outlast an outage and a lost answer without doubling, and ranking keeps its history', async ({
    box,
  }) => {
    const [, a, b] = await replicas(box, 'a', 'b');
    const record = () => [a.usageHistory.record([call('find')]), a.events.record([event(ODD_TEXT)])];
    const send = a.postgres.query;
    const lost = new Set();
    a.postgres.query = async (text, ...params) => {
      const rows = await send(text, ...params);
      if (text.includes('mcpfind_writers') && !lost.has(text) && lost.add(text))
        throw new Error('The answer was lost.');
      return rows;
    };
    record();
    await expect.poll(() => [lost.size, weights(b)], PATIENTLY).toEqual([2, { find: 1 }]);
    await postgres().stop('immediate');
    await expect.poll(() => a.isAvailable || b.isAvailable, PATIENTLY).toBe(false);
    record();
    expect(weights(b)).toEqual({ find: 1 });
    await expect(a.results.save('', 'text')).rejects.toMatchObject({ code: 'unavailable' });
    await postgres().start();
    await expect.poll(() => weights(b), PATIENTLY).toEqual({ find: 2 });
    await expect.poll(() => b.events.since(0, SCOPES), PATIENTLY).toHaveLength(2);
  });
});
