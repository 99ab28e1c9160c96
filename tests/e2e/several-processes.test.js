import { rmSync } from 'node:fs';
import { connect as openDatabase } from '../../src/store/driver.js';
import { coldTest, expect, test, tool } from '../support/test.js';

const weather = tool('forecast', 'Get the weather forecast for a city');
const invoice = tool('bill', 'Send an invoice to a customer');

function age(box, days) {
  const index = openDatabase(`${box.state}/index.db`);
  index
    .prepare('UPDATE listings SET listed_at = listed_at - :ms, failed_at = failed_at - :ms')
    .run({ ms: days * 86_400_000 });
  index.close();
  // A snapshot has its own record of when the lists are due.
  rmSync(`${box.state}/snapshots`, { recursive: true, force: true });
}

test('old tool lists are refreshed in the background by one process, one server at a time', async ({ box }) => {
  const names = ['a', 'b'];
  box.configure({ servers: names.map((name) => box.scripted(name, { tools: [weather] })) });
  await box.json('index');
  age(box, 8);
  for (const name of names) box.scripted(name, { tools: [invoice], waitFor: box.path('go') });
  const clients = await Promise.all([box.serve(), box.serve(), box.serve()]);
  await expect.poll(() => box.running('a')).toHaveLength(1);
  for (const client of clients) expect((await client.search('weather')).names).toContain('a/forecast');
  expect(box.starts('b')).toHaveLength(1);
  box.write('go', '');
  for (const client of clients)
    await expect.poll(async () => (await client.search('invoice')).names).toContain('b/bill');
  expect(names.map((name) => box.starts(name).length)).toEqual([2, 2]);
  await expect.poll(() => names.flatMap(box.running)).toEqual([]);
});

const tools = [
  tool('forecast', 'Get the weather forecast'),
  ...Array.from({ length: 12 }, (_, n) => tool(`tool_${n}`, `Number ${n}`)),
];

coldTest(
  'five proxies and a command can start together on an empty state folder, even if one is killed while it writes',
  async ({ box }) => {
    box.configure({ servers: ['a', 'b', 'c'].map((name) => box.scripted(name, { tools })) });
    const command = box.json('search', 'weather');
    const [victim, ...clients] = await Promise.all([1, 2, 3, 4, 5].map(() => box.serve()));
    victim.search('weather').catch(() => {});
    await expect.poll(() => box.received('a', 'tools/list').length).toBeGreaterThan(0);
    victim.child.kill('SIGKILL');
    expect((await command)[0].name).toBe('forecast');
    for (const client of clients) {
      await expect
        .poll(async () => (await client.search('weather')).names.slice(0, 3).sort())
        .toEqual(['a/forecast', 'b/forecast', 'c/forecast']);
      expect(await client.value('a', 'forecast', { city: 'Oslo' })).toEqual({ city: 'Oslo' });
      expect(client.stderr).not.toMatch(/warning|error/);
    }
    expect((await box.json('index')).tools).toBe(39);
  },
);
