import { setTimeout as sleep } from 'node:timers/promises';
import { configure } from '../support/model-hub.js';
import { expect, isAlive, coldTest as test } from '../support/test.js';

/** Makes each process of the model note its pid. Returns a function that lists those that are running. */
function watchModel(box) {
  const pids = box.write('pids', '');
  const code = `if (process.argv[1].endsWith('model.cjs'))
    require('node:fs').appendFileSync(${JSON.stringify(pids)}, process.pid + ' ');`;
  box.env.NODE_OPTIONS = `--require ${JSON.stringify(box.write('preload.cjs', code))}`;
  return () => box.read(pids).split(' ').slice(0, -1).map(Number).filter(isAlive);
}

async function serveIndexed(box, proxy) {
  configure(box, proxy);
  await box.json('index');
  const running = watchModel(box);
  return { running, client: await box.serve() };
}

/** No tool has any of the query's words. The number keeps the query from being a recent one. */
async function expectSearchByMeaning(client, number) {
  const { names, notes } = await client.search(`will I need an umbrella in ${number} hours`);
  expect(names[0]).toBe('m/forecast');
  expect(notes).not.toContain('Keyword-only');
}

test('an idle model is released, and the next search is still ranked by meaning', async ({ box }) => {
  const { client, running } = await serveIndexed(box, { model_idle_timeout: 0.2 });
  for (const round of [2, 3, 4]) {
    await expectSearchByMeaning(client, round);
    await expect.poll(running).toEqual([]);
  }
});

test('model_idle_timeout = 0 keeps the model, until a reload sets a timeout', async ({ box }) => {
  const { client, running } = await serveIndexed(box, { model_idle_timeout: 0 });
  await expectSearchByMeaning(client, 2);
  await sleep(500);
  expect(running()).toHaveLength(1);
  configure(box, { model_idle_timeout: 0.2 });
  await expect.poll(running).toEqual([]);
  await expectSearchByMeaning(client, 3);
});

test('the processes that embed tools end after indexing', async ({ box }) => {
  configure(box);
  const running = watchModel(box);
  const client = await box.serve();
  await expect.poll(async () => (await client.search('weather')).notes).not.toMatch(/still|Keyword-only/);
  await expect.poll(running).toHaveLength(1);
});

test('a killed process of the model is replaced, and none outlives a killed mcpfind', async ({ box }) => {
  const { client, running } = await serveIndexed(box);
  await expectSearchByMeaning(client, 2);
  process.kill(running()[0], 'SIGKILL');
  await expectSearchByMeaning(client, 3);
  expect(running()).toHaveLength(1);
  client.child.kill('SIGKILL');
  await expect.poll(running).toEqual([]);
});
