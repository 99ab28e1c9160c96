import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse, stringify } from 'smol-toml';
import { demoConfig } from '../scripts/scratch.mjs';
import { connect, inTurns, mcpfind, modelsOf, ms, processes, sinceSpawn, start, timed, times } from './measure.mjs';
import { printTable, readQueries, readServers, writeConfigs } from './sets.mjs';

const CLIENTS = 5;

function sharedCopyOf(config) {
  const path = config.replace(/\.toml$/, '-shared.toml');
  const settings = parse(readFileSync(config, 'utf8'));
  writeFileSync(path, stringify({ ...settings, proxy: { ...settings.proxy, shared: true } }));
  return path;
}

/** Of these processes and all that descend from them. */
function census(pids) {
  const all = processes();
  const family = new Set(pids);
  for (const pid of family) for (const [child] of all.filter(([, parent]) => parent === pid)) family.add(child);
  const kilobytes = all.filter(([pid]) => family.has(pid)).reduce((sum, [, , rss]) => sum + rss, 0);
  return { count: family.size, megabytes: (kilobytes * 1024) / 1e6 };
}

async function fiveWindows(config, files, env) {
  await start(mcpfind('index', config), env).exited;
  const clients = await Promise.all(Array.from({ length: CLIENTS }, () => connect(mcpfind('serve', config), env)));
  for (const client of clients) {
    await client.search('create a pull request');
    await client.call('filesystem', 'list_directory', { path: files });
    await client.call('memory', 'read_graph');
    // It starts the server, and is refused for its arguments before anything goes to GitHub.
    await client.call('github', 'get_issue');
  }
  await sleep(1500);
  const status = JSON.parse(Buffer.concat(await start([...mcpfind('status', config), '--json'], env).stdout.toArray()));
  const proxies = new Set([...status.proxies.map(({ pid }) => pid), ...clients.map(({ child }) => child.pid)]);
  const { count, megabytes } = census([...proxies]);
  const own = [...proxies].reduce((sum, pid) => sum + 1 + modelsOf(pid), 0);
  await Promise.all(clients.map((client) => client.close()));
  await start(mcpfind('stop', config), env).exited;
  return { backends: count - own, megabytes };
}

/** Five clients on the demo's three servers, each alone and through one daemon; then a start with the daemon up. */
export async function sharing({ data, folder, env }) {
  const { config, files } = demoConfig(join(folder, 'sharing'));
  const alone = await fiveWindows(config, files, env);
  const shared = await fiveWindows(sharedCopyOf(config), files, env);

  const everyday = sharedCopyOf(writeConfigs(join(folder, 'everyday'), readServers(data, 'everyday')).toml);
  const queries = readQueries(data, 'everyday');
  await start(mcpfind('index', everyday), env).exited;
  const first = (round) => sinceSpawn(mcpfind('serve', everyday), env, (client) => client.search(queries[round].query));
  await first(0);
  const spawned = await inTurns(21, {
    node: () => timed(() => start([process.execPath, '-e', '0'], env).exited),
    first,
  });
  await start(mcpfind('stop', everyday), env).exited;
  printTable(
    ['', 'Each alone', 'Shared'],
    [
      ['Backend processes', alone.backends, shared.backends],
      [
        'Memory of all processes',
        `${alone.megabytes.toFixed(0)} MB`,
        `${shared.megabytes.toFixed(0)} MB (${((100 * shared.megabytes) / alone.megabytes).toFixed(0)}%)`,
      ],
      [
        'Spawn to first search, daemon up',
        '',
        `${ms(spawned.first)} (${times(spawned.first, spawned.node)} \`node -e 0\`)`,
      ],
    ],
  );
}
