import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { inProject } from '../scripts/scratch.mjs';
import { connectHttp, startGateway } from './http-client.mjs';
import { backendsOf, mcpfind, megabytesOf, start } from './measure.mjs';
import { printTable, readQueries, readServers, writeConfigs } from './sets.mjs';

const REQUESTS = 150_000;
const WORKERS = 8;
const REQUESTS_OF_CLIENT = 40;

const bytesIn = (folder) =>
  readdirSync(folder, { recursive: true }).reduce(
    (sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );

/** One gateway under mixed requests, from clients that come and never say goodbye, with a backend that keeps dying. */
export async function soak({ data, folder, env: outer }) {
  const own = join(folder, 'soak');
  const env = { ...outer, MCPFIND_HOME: join(own, 'state') };
  const { toml, entries } = writeConfigs(own, readServers(data, 'everyday'));
  mkdirSync(env.MCPFIND_HOME);
  writeFileSync(join(own, 'script.json'), JSON.stringify({ journal: devNull }));
  const frail = {
    name: 'frail',
    command: process.execPath,
    args: [inProject('tests/servers/scripted.js'), join(own, 'script.json')],
  };
  writeFileSync(toml, stringify({ servers: [...entries, frail] }));
  await start(mcpfind('index', toml), env).exited;
  const queries = readQueries(data, 'everyday');
  const { child, url } = await startGateway(mcpfind('serve', toml), env);

  const call = (server, tool, args) => ['call_tool', { server, tool, arguments: args }];
  function requestNumber(at) {
    if (at % 1000 === 999) return call('frail', 'crash');
    if (at % 500 === 1)
      return call('frail', 'reply', {
        result: { content: [{ type: 'text', text: 'x'.repeat(60_000 + (at % 20_000)) }] },
      });
    if (at % 10 === 0)
      return ['search_tools', { query: `${queries[at % queries.length].query} ${at}`, agent_id: `agent-${at % 70}` }];
    if (at % 10 === 2)
      return ['get_tool_schema', { server: 'filesystem', tool: at % 20 === 2 ? 'write_file' : `none_${at}` }];
    return at % 2 ? call('frail', 'echo', { at }) : call('filesystem', 'read_text_file', { path: String(at) });
  }

  const rows = [];
  let [sent, unanswered] = [0, 0];
  function sample(count) {
    const handles = existsSync(`/proc/${child.pid}/fd`) ? readdirSync(`/proc/${child.pid}/fd`).length : '';
    rows.push([
      count.toLocaleString('en-US'),
      `${megabytesOf(child).toFixed(0)} MB`,
      handles,
      backendsOf(child),
      `${(bytesIn(env.MCPFIND_HOME) / 1e6).toFixed(1)} MB`,
    ]);
  }
  async function work(worker) {
    while (sent < REQUESTS) {
      const client = await connectHttp(url, `client-${sent}`, worker % 2 === 1);
      for (let left = REQUESTS_OF_CLIENT; left > 0 && sent < REQUESTS; left--) {
        if (++sent % (REQUESTS / 6) === 0) sample(sent);
        await client.tool(...requestNumber(sent)).catch(() => unanswered++);
      }
      client.close();
    }
  }
  await Promise.all(Array.from({ length: WORKERS }, (_, worker) => work(worker)));
  child.kill();
  await child.exited;
  printTable(['Requests', 'Memory', 'Open files', 'Backends', 'State folder'], rows);
  console.log(`${unanswered} requests got no result.\n`);
}
