import { join } from 'node:path';
import { startBalancer } from '../tests/support/nginx.js';
import { startPostgres } from '../tests/support/postgres.js';
import { loads, underLoad } from './gateway.mjs';
import { connectHttp, startGateway } from './http-client.mjs';
import { inTurns, mcpfind, megabytesOf, start } from './measure.mjs';
import { printTable, readQueries, readServers, writeConfigs } from './sets.mjs';

const CLIENTS = 100;
const ROUNDS = 3;
const KEYS = 10;
const tokenOf = (at) => `a-token-for-the-benchmark-${at % KEYS}`;
/** The limit is never reached, but each request is counted against it, as in a company. */
const KEY_TABLES = Array.from({ length: KEYS }, (_, at) => ({
  name: `key-${at}`,
  token: tokenOf(at),
  rate_limit: 10_000_000,
  admin: true,
}));

async function statementsOf(gateways) {
  const counts = gateways.map(async ({ url }) => {
    const response = await fetch(new URL('/metrics', url), { headers: { authorization: `Bearer ${tokenOf(0)}` } });
    return Number(/^mcpfind_database_statements_total (\d+)/m.exec(await response.text())[1]);
  });
  return (await Promise.all(counts)).reduce((sum, count) => sum + count);
}

/** Starts the gateways behind nginx, and connects the clients. Without `database_url`, the state is in SQLite. */
async function startSetup({ data, folder, env }, name, count, database_url) {
  const gateways = [];
  for (let at = 0; at < count; at++) {
    const home = join(folder, name, String(at));
    const { toml } = writeConfigs(home, readServers(data, 'everyday'), { database_url }, { keys: KEY_TABLES });
    await start(mcpfind('index', toml), { ...env, MCPFIND_HOME: home }).exited;
    gateways.push(await startGateway(mcpfind('serve', toml), { ...env, MCPFIND_HOME: home }));
  }
  const balancer = await startBalancer(gateways.map(({ url }) => new URL(url).port));
  const connect = (_, at) => connectHttp(`${balancer.origin}/mcp`, `client-${at}`, at % 2 === 1, tokenOf(at >> 1));
  const clients = await Promise.all(Array.from({ length: CLIENTS }, connect));
  return { name, gateways, balancer, clients, sent: 0, faults: { errors: 0, crossed: 0 } };
}

/** The setups take turns. nginx, PostgreSQL and the clients run on the same cores as the gateways. */
export async function replicas(bench) {
  const postgres = await startPostgres();
  const setups = [
    await startSetup(bench, 'One gateway on SQLite', 1),
    await startSetup(bench, 'One replica', 1, await postgres.newDatabase()),
    await startSetup(bench, 'Two replicas', 2, await postgres.newDatabase()),
  ];
  const queries = readQueries(bench.data, 'everyday').map(({ query }) => query);
  const rows = [];
  for (const [kind, load] of Object.entries(loads(queries))) {
    const samples = setups.map(() => []);
    const before = await Promise.all(setups.map(({ gateways }) => statementsOf(gateways)));
    const rates = await inTurns(
      ROUNDS,
      setups.map((setup, at) => () => underLoad(setup, load, samples[at])),
    );
    for (const [at, { name, gateways }] of setups.entries()) {
      const statements = ((await statementsOf(gateways)) - before[at]) / samples[at].length;
      rows.push([
        kind,
        name,
        rates[at].toFixed(0),
        statements.toFixed(2),
        `${megabytesOf(gateways[0].child).toFixed(0)} MB`,
      ]);
    }
  }
  printTable(['', 'Setup', 'Per second', 'Statements for each request', 'Memory of one gateway'], rows);
  for (const { name, gateways, balancer, clients, faults } of setups) {
    console.log(`${name}: ${faults.errors} errors, ${faults.crossed} crossed answers.\n`);
    if (faults.errors + faults.crossed > 0) process.exitCode = 1;
    for (const client of clients) client.close();
    await Promise.all([balancer.stop(), ...gateways.map(({ child }) => child.kill() && child.exited)]);
  }
  await postgres.remove();
}
