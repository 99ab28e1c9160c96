import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inProject } from '../scripts/scratch.mjs';
import { connectHttp, startGateway } from './http-client.mjs';
import { connect, mcpfind, megabytesOf, start } from './measure.mjs';
import { printTable, writeConfigs } from './sets.mjs';

const CALLS = 1_000_000;
const SAMPLES = 5;
const CALLS_AT_ONCE = 24;
const ANSWER_WITHIN_MS = 60_000;
const COUNTS = [
  'Calls',
  'Backends killed',
  'Daemons killed',
  'Errors',
  'Unanswered',
  'Crossed',
  'Doubled',
  'Misreported',
];
const FAULTS = COUNTS.slice(-4);

/** Returns a function that is true at random times, `least` to twice `least` seconds apart. */
function nowAndThen(least) {
  const later = () => performance.now() + 1000 * least * (1 + Math.random());
  let due = later();
  return () => {
    if (performance.now() < due) return false;
    due = later();
    return true;
  };
}

async function openRoute({ folder, env: outer }, name, proxy, connectClients) {
  const home = join(folder, 'million', name);
  const journal = join(home, 'journal');
  const settings = { args: [inProject('bench/tagged-server.mjs'), journal] };
  const { toml } = writeConfigs(home, [{ name: 'tagged', settings }], proxy);
  const env = { ...outer, MCPFIND_HOME: home };
  await start(mcpfind('index', toml), env).exited;
  return {
    ...(await connectClients(mcpfind('serve', toml), env)),
    name,
    journal,
    counts: Object.fromEntries(COUNTS.map((count) => [count, 0])),
    /** Whether each call has run, by its tag, if its answer says so. */
    claims: new Map(),
    killsBackend: nowAndThen(2),
    // A client gives up on a daemon that dies three times in a minute.
    killsDaemon: proxy.shared ? nowAndThen(31) : () => false,
    stop: () => start(mcpfind('stop', toml), env).exited,
  };
}

const overStdio = (count) => async (command, env) => {
  const clients = [];
  for (let at = 0; at < count; at++) clients.push(await connect(command, env, { modern: at % 2 === 1 }));
  return { clients, child: clients[0].child };
};

async function overHttp(command, env) {
  const { child, url } = await startGateway(command, env);
  return {
    child,
    clients: await Promise.all([0, 1, 2, 3].map((at) => connectHttp(url, `client-${at}`, at % 2 === 1))),
  };
}

/** Returns the answer's text and whether it is an error, or undefined if no answer comes. */
function answerTo(client, tag) {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ANSWER_WITHIN_MS);
    client
      .tool('call_tool', { server: 'tagged', tool: 'record', arguments: { tag } })
      .then(
        ({ content, isError }) => resolve({ text: content[0].text, isError }),
        (error) => resolve({ text: error.message, isError: true }),
      )
      .finally(() => clearTimeout(timer));
  });
}

async function callOnce({ counts, claims, killsBackend, killsDaemon }, client, tag) {
  const answer = await answerTo(client, tag);
  counts.Calls++;
  if (!answer) counts.Unanswered++;
  else if (answer.isError) {
    counts.Errors++;
    if (!answer.text.includes('outcome is unknown')) claims.set(tag, false);
    // Refusals would otherwise use up the calls while a backend restarts.
    await sleep(100);
  } else {
    const { tag: returned, backend, proxy } = JSON.parse(answer.text);
    claims.set(tag, true);
    if (returned !== tag) counts.Crossed++;
    if (killsDaemon()) counts['Daemons killed'] += kill(proxy);
    else if (killsBackend()) counts['Backends killed'] += kill(backend);
  }
}

/** Returns how many processes it has killed. One that has just answered may have ended since. */
function kill(pid) {
  try {
    return Number(process.kill(pid, 'SIGKILL'));
  } catch {
    return 0;
  }
}

function checkJournal({ journal, claims, counts }) {
  const tags = readFileSync(journal, 'utf8').trim().split('\n').map(Number);
  const ran = new Set(tags);
  counts.Doubled = tags.length - ran.size;
  for (const [tag, hasRun] of claims) if (hasRun !== ran.has(tag)) counts.Misreported++;
}

/** Tagged calls on all three routes at once, while backends and the daemon are killed. */
export async function million(bench) {
  const routes = [
    await openRoute(bench, 'stdio', {}, overStdio(1)),
    await openRoute(bench, 'Daemon', { shared: true }, overStdio(2)),
    await openRoute(bench, 'Gateway', {}, overHttp),
  ];
  const memory = [];
  let sent = 0;
  async function work(route, worker) {
    const client = route.clients[worker % route.clients.length];
    while (sent < CALLS) {
      if (++sent % (CALLS / SAMPLES) === 0)
        memory.push([
          sent.toLocaleString('en-US'),
          ...routes.map(({ child }) => `${megabytesOf(child).toFixed(0)} MB`),
        ]);
      await callOnce(route, client, sent);
      client.lines?.splice(0);
    }
  }
  await Promise.all(routes.flatMap((route) => Array.from({ length: CALLS_AT_ONCE }, (_, at) => work(route, at))));
  for (const route of routes) {
    await Promise.all(route.clients.map((client) => client.close()));
    route.child.kill();
    await Promise.all([route.child.exited, route.stop()]);
    checkJournal(route);
    if (FAULTS.some((fault) => route.counts[fault] > 0)) process.exitCode = 1;
  }
  printTable(
    ['Route', ...COUNTS],
    routes.map(({ name, counts }) => [name, ...Object.values(counts).map((count) => count.toLocaleString('en-US'))]),
  );
  printTable(['Calls so far', 'stdio', 'A daemon client', 'Gateway'], memory);
}
