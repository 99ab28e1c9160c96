import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inProject } from '../scripts/scratch.mjs';
import { builds } from './builds.mjs';
import { connect, distinctMegabytesOf, inTurns, megabytesOf, ms, sinceSpawn, start, timed, times } from './measure.mjs';
import { printTable, readQueries, readServers, writeConfigs } from './sets.mjs';

const STARTS = 11;
const SEARCHES = 400;
const CALLS = 3000;
const CALL = { server: 'filesystem', tool: 'read_text_file', arguments: { path: 'notes.txt' } };
/** Stands in for the default of 600 s. It is longer than any pause between two searches of the benchmark. */
const MODEL_IDLE_SECONDS = 5;

const search = (client, query) => client.tool('search_tools', { query });
const callDirectly = (client) => client.tool(CALL.tool, CALL.arguments);
const floor = (name, ...args) => [process.execPath, inProject(`bench/floors/${name}.cjs`), ...args];
const each = (contenders, make) =>
  Object.fromEntries(Object.entries(contenders).map(([name, contender]) => [name, make(contender, name)]));

async function succeeding(request) {
  const result = await request;
  if (result.isError) throw new Error(JSON.stringify(result));
}

/** Each proxy has its index, and has served one session before. */
async function prepareProxies({ data, folder, env }) {
  const servers = readServers(data, 'everyday');
  const { toml, json, entries } = writeConfigs(join(folder, 'everyday'), servers);
  const releasing = writeConfigs(join(folder, 'releasing'), servers, { model_idle_timeout: MODEL_IDLE_SECONDS }).toml;
  const proxies = {};
  for (const [name, { command, env: own }] of Object.entries(builds(join(folder, 'speed'), env))) {
    const config = name === 'mcpfind' ? releasing : toml;
    await start(command('index', config), own).exited;
    proxies[name] = { command: command('serve', config), env: own, call: (client) => client.tool('call_tool', CALL) };
  }
  if (spawnSync('mcpzip', ['--version'], { env }).error)
    console.log('mcpzip is not on the PATH ("cargo install mcpzip"), so its column stays empty.\n');
  else {
    const request = { name: `${CALL.server}__${CALL.tool}`, arguments: CALL.arguments };
    const call = (client) => client.tool('execute_tool', request);
    // It starts every backend, which keeps the machine busy after it has answered.
    proxies.mcpzip = { command: ['mcpzip', 'serve', '--config', json], env, call, busyMs: 3000 };
  }
  for (const proxy of Object.values(proxies)) await (await open(proxy)).close();
  const { command, args } = entries.find(({ name }) => name === CALL.server);
  return { proxies, backend: [command, ...args] };
}

async function open({ command, env, busyMs = 0 }) {
  const client = await connect(command, env);
  client.listed = await client.request('tools/list');
  await sleep(1000 + 2 * busyMs);
  return client;
}

async function searchAndCall(proxies, floors, queries) {
  const clients = {};
  for (const [name, contender] of Object.entries({ ...proxies, ...floors })) clients[name] = await open(contender);
  const only = (contenders, floor) => ({ ...each(contenders, (_, name) => clients[name]), floor });
  const memory = (floor, measure = megabytesOf) => each(only(proxies, floor), ({ child }) => measure(child));
  const unused = memory(clients.forward);
  const timing = (contenders, ask) =>
    each(contenders, (client, name) => (round) => timed(() => succeeding(ask(client, name, round))));
  const searches = await inTurns(
    SEARCHES,
    timing(only(proxies, clients.model), (client, _, round) => search(client, queries[round])),
  );
  const searched = memory(clients.model);
  const distinct = memory(clients.model, distinctMegabytesOf);
  await sleep((MODEL_IDLE_SECONDS + 5) * 1000);
  const stopped = { ...memory(clients.model), floor: undefined };
  const calls = await inTurns(
    CALLS,
    timing(only(proxies, clients.forward), (client, name) => (proxies[name]?.call ?? callDirectly)(client)),
  );
  await Promise.all(Object.values(clients).map((client) => client.close()));
  return { unused, searches, searched, distinct, stopped, calls, client: clients.mcpfind };
}

/** Compares mcpfind with release 1.0, with mcpzip if that is on the PATH, and with the scripts in floors/. */
export async function speed(bench) {
  const { data, folder, env } = bench;
  const { proxies, backend } = await prepareProxies(bench);
  // No query comes twice, so that no cache helps.
  const queries = ['everyday', 'azure-mcp'].flatMap((set) => readQueries(data, set)).map(({ query }) => query);
  const model = { command: floor('model', join(env.MCPFIND_MODELS, 'Xenova/all-MiniLM-L6-v2')), env };
  const forward = { command: floor('forward', ...backend), env };
  const { client, ...running } = await searchAndCall(proxies, { model, forward }, queries);

  const results = join(folder, 'results.json');
  writeFileSync(results, JSON.stringify({ initialize: client.hello, 'tools/list': client.listed }));
  const node = () => timed(() => start([process.execPath, '-e', '0'], env).exited);
  const spawning = (floor, ask) =>
    inTurns(STARTS, {
      ...each({ ...proxies, floor }, ({ command, env, busyMs = 0 }) => async () => {
        const figure = await sinceSpawn(command, env, ask);
        return sleep(busyMs / 2, figure);
      }),
      node,
    });
  const listed = await spawning({ command: floor('from-file', results), env }, (client) =>
    client.request('tools/list'),
  );
  const ranked = await spawning(model, (client) => succeeding(search(client, queries[0])));
  printFigures({ listed, ranked, ...running });
  return { listed, ranked, ...running };
}

function printFigures({ listed, ranked, searches, calls, unused, searched, distinct, stopped }) {
  const columns = ['mcpfind', 'release 1.0', 'mcpzip', 'floor'];
  const row = (label, figures, show) => [label, ...columns.map((name) => (figures[name] ? show(figures[name]) : ''))];
  const time = (label, figures, base) =>
    row(label, figures, (value) => (figures[base] ? `${ms(value)} (${times(value, figures[base])})` : ms(value)));
  const memory = (label, figures) => row(label, figures, (value) => `${value.toFixed(0)} MB`);
  printTable(
    ['', 'mcpfind', 'Release 1.0', 'mcpzip', 'Floor'],
    [
      time(`Spawn to \`tools/list\` (× \`node -e 0\`, ${ms(listed.node)})`, listed, 'node'),
      time(`Spawn to first search (× \`node -e 0\`, ${ms(ranked.node)})`, ranked, 'node'),
      time('Search, median (× mcpzip)', searches, 'mcpzip'),
      time('Call, median (× floor)', calls, 'floor'),
      memory('Memory before the first use', unused),
      memory(`Memory after ${SEARCHES} searches`, searched),
      memory('The same, with shared pages counted once', distinct),
      memory('Memory once searching has stopped', stopped),
    ],
  );
}
