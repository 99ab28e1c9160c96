import { hostname } from 'node:os';
import { startDashboard } from '../support/dashboard.js';
import { startGateway } from '../support/gateway.js';
import { lacksPostgres, sql } from '../support/postgres.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, test, textOf } from '../support/test.js';

const LONG = 'A long result. '.repeat(10_000);

describe.skipIf(lacksPostgres)('two gateways on one database', () => {
  const postgres = usePostgres();

  test('share what they learn, their results and their call log, also after an outage', async ({ box }) => {
    const url = await postgres().newDatabase();
    box.configure({ proxy: { database_url: url }, servers: [box.scripted('m')] });
    await box.json('index');
    const [a, b] = await Promise.all([1, 2].map(async () => (await startGateway(box)).connect()));
    const reply = (client, text, isError) =>
      client.call('m', 'reply', { result: { content: [{ type: 'text', text }], isError } });

    await a.hits('answer with a given result');
    const { id } = (await reply(b, LONG))._meta['mcpfind/result'];
    expect(await a.text('mcpfind', 'read_result', { id, limit: 14 })).toMatch(/^A long result\./);
    await expect.poll(() => sql(url, 'SELECT tool FROM mcpfind_choices')).toEqual([{ tool: 'reply' }]);

    await postgres().stop('immediate');
    expect(textOf(await reply(b, LONG))).toBe(LONG);
    expect(await a.hits('answer with a given result')).not.toHaveLength(0);
    await postgres().start();
    await reply(a, 'It broke.', true);

    const { api } = await startDashboard(box);
    const polls = () => Promise.all([1, 2, 3].map(async () => (await api('usage?period=hour')).calls));
    await expect.poll(polls).toEqual([3, 3, 3]);
    const { id: failed } = (await api('calls')).calls.find(({ failed }) => failed);
    await expect.poll(() => api('failure', { id: failed })).toMatchObject({ reason: 'It broke.' });
    // With another time, the call has no line in this machine's log, like one that another host ran.
    await sql(url, 'UPDATE mcpfind_events SET at = at - 5000');
    expect(await api('failure', { id: failed })).toEqual({ replica: hostname(), lines: [] });
  });
});
