import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { stringify } from 'smol-toml';
import { inProject, run } from '../scripts/scratch.mjs';

export const LABELLED_SETS = ['everyday', 'azure-mcp', 'metatool'];
/** The weights and thresholds are fitted on these: one set of queries, among more and more tools. */
export const VALIDATION_SETS = ['validation', 'validation+training/crowd-3', 'validation+crowd'];

/** The folder with the catalogues and queries, which are not part of this project. */
export function dataFolder(given = inProject('../shared/data')) {
  if (existsSync(join(given, 'everyday'))) return resolve(given);
  console.error(`${given} has no set "everyday". Name the folder that holds the sets: see docs/benchmarks.md.`);
  process.exit(1);
}

/** The project has the queries of its own sets, such as `unseen`. Their listings are gathered on first use. */
const folderOf = (data, set) => (existsSync(join(data, set)) ? join(data, set) : inProject(`models/data/${set}`));

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

function serversOf(data, set) {
  const [catalog, sources] = ['catalog.json', 'sources.json'].map((file) => join(folderOf(data, set), file));
  if (existsSync(catalog)) return readJson(catalog).servers;
  const listings = readJson(sources).map(({ name }) => inProject(`models/.cache/listings/${name}.json`));
  if (!listings.every(existsSync)) run(process.execPath, [inProject('models/training/gather.mjs'), sources, data]);
  return listings.map(readJson);
}

export const readServers = (data, set) => set.split('+').flatMap((part) => serversOf(data, part));

export const readLines = (path) =>
  readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

export const readQueries = (data, set) => readLines(join(folderOf(data, set.split('+')[0]), 'queries.jsonl'));

/** Writes a config with a replay server for each recorded one, as TOML and as a client's JSON. */
export function writeConfigs(folder, servers, proxy = {}, more = {}) {
  mkdirSync(folder, { recursive: true });
  const entries = servers.map((server, position) => {
    const file = join(folder, `${position}.json`);
    writeFileSync(file, JSON.stringify(server));
    return {
      name: server.name,
      command: process.execPath,
      args: [inProject('bench/replay-server.mjs'), file],
      ...server.settings,
    };
  });
  const [toml, json] = [join(folder, 'mcpfind.toml'), join(folder, 'mcp.json')];
  writeFileSync(toml, stringify({ proxy, servers: entries, ...more }));
  writeFileSync(
    json,
    JSON.stringify({ mcpServers: Object.fromEntries(entries.map(({ name, ...entry }) => [name, entry])) }),
  );
  return { toml, json, entries };
}

export const isRight = ({ relevant }, server, name) =>
  relevant.some((right) => right.server === server && right.tool === name);

/** Takes each query's rank of the first right tool, from 0, or -1. */
export function hitRates(ranks) {
  const within = (count) =>
    ((100 * ranks.filter((rank) => rank >= 0 && rank < count).length) / ranks.length).toFixed(1);
  return `${within(1)} / ${within(5)}`;
}

export const percent = (items, holds) =>
  items.length ? ((100 * items.filter(holds).length) / items.length).toFixed(1) : '';

export function printTable(head, rows) {
  console.log([head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n'), '\n');
}
