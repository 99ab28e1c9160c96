// Usage: npm run bench -- [--data FOLDER] [--model NAME] [--plain] [--rerank URL] [--sets A,B] [PART...]
// The parts are the keys below; by default all but the last three.
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { inProject, run, scratch } from '../scripts/scratch.mjs';
import { accuracy } from './accuracy.mjs';
import { chart } from './chart.mjs';
import { learning } from './learning.mjs';
import { CLI } from './measure.mjs';
import { scale } from './scale.mjs';
import { dataFolder, writeConfigs } from './sets.mjs';
import { speed } from './speed.mjs';

const PARTS = {
  speed: async (bench) => writeFileSync(inProject('docs/speed.svg'), chart(await speed(bench))),
  indexing: async (bench) => (await import('./indexing.mjs')).indexing(bench),
  scale,
  accuracy,
  clients: async (bench) => (await import('./client-search.mjs')).clientSearch(bench),
  learning,
  signatures: async (bench) => (await import('./signatures.mjs')).signatures(bench),
  code: async (bench) => (await import('./code.mjs')).code(bench),
  generate: async (bench) => (await import('./generate.mjs')).generated(bench),
  openapi: async (bench) => (await import('./openapi.mjs')).openapi(bench),
  sharing: async (bench) => (await import('./sharing.mjs')).sharing(bench),
  gateway: async (bench) => (await import('./gateway.mjs')).gateway(bench),
  replicas: async (bench) => (await import('./replicas.mjs')).replicas(bench),
  stalled: async (bench) => (await import('./stalled-client.mjs')).stalledClient(bench),
  conformance: async (bench) => (await import('./conformance.mjs')).conformance(bench),
  differential: () => run(process.execPath, [inProject('bench/differential/run.mjs')], { stdio: 'inherit' }),
  savings: async (bench) => (await import('./savings.mjs')).savings(bench),
  setup: async (bench) => (await import('./setup.mjs')).setup(bench),
  soak: async (bench) => (await import('./soak.mjs')).soak(bench),
  million: async (bench) => (await import('./million.mjs')).million(bench),
  huge: (bench) => scale(bench, [1, 67]),
};

const options = {
  data: { type: 'string' },
  model: { type: 'string' },
  plain: { type: 'boolean' },
  rerank: { type: 'string' },
  sets: { type: 'string' },
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const data = dataFolder(values.data);
const proxy = { embedding_model: values.model, embedding_adapter: !values.plain, rerank_url: values.rerank };
const { folder, env } = scratch();
// Fetches the model, which is no part of any figure.
run(process.execPath, [CLI, 'index', '--config', writeConfigs(join(folder, 'empty'), []).toml], { env });
env.HOME = join(folder, 'home');
mkdirSync(env.HOME);

console.log(
  `${availableParallelism()} cores of ${cpus()[0].model}, ${process.platform}, Node ${process.versions.node}\n`,
);
for (const part of positionals.length > 0
  ? positionals
  : Object.keys(PARTS).filter((part) => !/soak|million|huge/.test(part))) {
  if (!PARTS[part]) throw new Error(`There is no part "${part}". The parts: ${Object.keys(PARTS).join(', ')}`);
  console.log(`## ${part}\n`);
  await PARTS[part]({ data, folder, env, proxy, sets: values.sets?.split(',') });
}
