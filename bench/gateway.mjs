import { join } from 'node:path';
import { rankIn } from './accuracy.mjs';
import { builds } from './builds.mjs';
import { connectHttp, startGateway } from './http-client.mjs';
import { inTurns, median, megabytesOf, ms, percentile, start, timed, times } from './measure.mjs';
import { hitRates, printTable, readQueries, readServers, writeConfigs } from './sets.mjs';

const CLIENTS = 100;
const ROUNDS = 3;
const SECONDS = 5;

/** Each load returns a request for the nth client, and a check that the answer is this client's own. */
export const loads = (queries) => ({
  Calls: (at, count) => [
    'call_tool',
    { server: 'filesystem', tool: 'read_text_file', arguments: { path: `${at}/${count}` } },
    ({ path }) => path === `${at}/${count}`,
  ],
  // The number makes each query new. The number of hits tells one client's answer from its neighbours'.
  'Searches, no query twice': (at, count) => [
    'search_tools',
    { query: `${queries[count % queries.length]} ${Math.floor(count / queries.length)}`, max_results: 1 + (at % 9) },
    (hits) => hits.length === 1 + (at % 9),
  ],
});

/** All clients send requests without a pause. Returns the answers in a second, and adds each time to `samples`. */
export async function underLoad(gateway, load, samples) {
  const { clients, faults } = gateway;
  const before = samples.length;
  const end = performance.now() + SECONDS * 1000;
  async function ask(client, [name, args, isOwn]) {
    const result = await client.tool(name, args);
    if (result.isError) throw new Error(result.content[0].text);
    if (!isOwn(JSON.parse(result.content[0].text))) faults.crossed++;
  }
  const report = (error) => faults.errors++ === 0 && console.error(error);
  const work = async (client, at) => {
    while (performance.now() < end)
      samples.push(await timed(() => ask(client, load(at, gateway.sent++)).catch(report)));
  };
  const elapsed = await timed(() => Promise.all(clients.map(work)));
  return (1000 * (samples.length - before)) / elapsed;
}

/** Under load, queries are embedded in batches. This shows what that does to the hits. */
async function accuracyWith(clients, labelled) {
  const waiting = labelled.filter(({ relevant }) => relevant.length > 0);
  const ranks = [];
  const work = async (client) => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const { content } = await client.tool('search_tools', { query: next.query, agent_id: 'accuracy' });
      ranks.push(rankIn(JSON.parse(content[0].text), next));
    }
  };
  await Promise.all(clients.map(work));
  return hitRates(ranks);
}

/** Half of the clients speak each era. The gateways of this checkout and of release 1.0 take turns. */
export async function gateway({ data, folder, env }) {
  const { toml } = writeConfigs(join(folder, 'everyday'), readServers(data, 'everyday'));
  const queries = readQueries(data, 'everyday').map(({ query }) => query);
  const gateways = [];
  for (const [name, { command, env: own }] of Object.entries(builds(join(folder, 'gateway'), env))) {
    await start(command('index', toml), own).exited;
    const { child, url } = await startGateway(command('serve', toml), own);
    const clients = await Promise.all(
      Array.from({ length: CLIENTS }, (_, at) => connectHttp(url, `client-${at}`, at % 2 === 1)),
    );
    gateways.push({ name, child, clients, sent: 0, faults: { errors: 0, crossed: 0 } });
  }
  const rows = [];
  for (const [kind, load] of Object.entries(loads(queries))) {
    const samples = gateways.map(() => []);
    const rates = await inTurns(
      ROUNDS,
      gateways.map((gateway, at) => () => underLoad(gateway, load, samples[at])),
    );
    for (const [at, { name }] of gateways.entries()) {
      const rate = `${rates[at].toFixed(0)} (${times(rates[at], rates[1])})`;
      rows.push([kind, name, rate, ms(median(samples[at])), ms(percentile(samples[at], 0.99))]);
    }
  }
  printTable(['', 'Build', 'Per second', 'Median', 'p99'], rows);
  for (const count of [1, CLIENTS]) {
    const rates = await accuracyWith(gateways[0].clients.slice(0, count), readQueries(data, 'everyday'));
    console.log(`hit@1 / hit@5 with ${count} at once: ${rates}.\n`);
  }
  for (const { name, child, clients, faults } of gateways) {
    const megabytes = megabytesOf(child).toFixed(0);
    console.log(`${name}: ${faults.errors} errors, ${faults.crossed} crossed answers, ${megabytes} MB.\n`);
    if (faults.errors + faults.crossed > 0) process.exitCode = 1;
    for (const client of clients) client.close();
    child.kill();
    await child.exited;
  }
}
