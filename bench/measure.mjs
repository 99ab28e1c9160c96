import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { inProject } from '../scripts/scratch.mjs';
import { RawClient } from '../tests/support/raw-client.js';

export const CLI = inProject('dist/cli.js');

export const median = (values) => percentile(values, 0.5);

export const percentile = (values, share) => Float64Array.from(values).sort()[Math.floor(values.length * share)];

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Runs the contenders in turns, so that all meet the same machine. Gives the median of what each returns. */
export async function inTurns(rounds, contenders) {
  const samples = Object.keys(contenders).map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, measure] of Object.values(contenders).entries()) samples[at].push(await measure(round));
  }
  return Object.fromEntries(Object.keys(contenders).map((name, at) => [name, median(samples[at])]));
}

/** `NODE_EXTRA_CA_CERTS` is left out: it adds 60 ms to the start of every Node process. */
export function start([command, ...args], { NODE_EXTRA_CA_CERTS, ...env }) {
  const child = spawn(command, args, { env });
  child.stdin.on('error', () => {});
  child.stderr.resume();
  child.exited = new Promise((resolve) => child.on('close', resolve));
  return child;
}

export async function connect(command, env, options) {
  const client = new RawClient(start(command, env), options);
  await client.initialize();
  return client;
}

export const mcpfind = (command, config) => [process.execPath, CLI, command, '--config', config];

/** The time from spawning a server to the end of `ask`. */
export async function sinceSpawn(command, env, ask) {
  let client;
  const ms = await timed(async () => {
    client = await connect(command, env);
    await ask(client);
  });
  await client.close();
  return ms;
}

export const processes = () =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number));

/** A process, and those of its children that run the model. Backends don't count. */
function withModels(pid) {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,rss=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n');
  return lines
    .map((line) => line.trim().split(/\s+/))
    .filter(([id, parent, , ...args]) => +id === pid || (+parent === pid && args.join().includes('dist/model.cjs')));
}

/** The sum of resident memory, in which each process counts its share of Node's own program again. */
export const megabytesOf = ({ pid }) => withModels(pid).reduce((sum, [, , kib]) => sum + (kib * 1024) / 1e6, 0);

/** On Linux, the same with each page counted once, however many of the processes map it. */
export function distinctMegabytesOf({ pid }) {
  if (process.platform !== 'linux') return undefined;
  const largest = new Map();
  for (const [id] of withModels(pid)) {
    const mappings = readFileSync(`/proc/${id}/smaps`, 'utf8').matchAll(
      /^(\S+) (\S+ \S+ \S+ \d+) .*?^Rss: +(\d+).*?^Anonymous: +(\d+)/gms,
    );
    for (const [, range, file, resident, own] of mappings) {
      largest.set(`${id} ${range}`, +own);
      largest.set(file, Math.max(largest.get(file) ?? 0, resident - own));
    }
  }
  return [...largest.values()].reduce((sum, kib) => sum + (kib * 1024) / 1e6, 0);
}

export const modelsOf = (pid) => withModels(pid).filter(([id]) => +id !== pid).length;

export const backendsOf = ({ pid }) => processes().filter(([, parent]) => parent === pid).length - modelsOf(pid);

export const ms = (value) => (value === undefined ? '' : `${value.toFixed(value < 10 ? 2 : 0)} ms`);
export const times = (value, base) => `${(value / base).toFixed(value < 2 * base ? 2 : 1)}×`;
