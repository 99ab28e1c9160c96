import { join } from 'node:path';
import { pipeline, env as transformers } from '@xenova/transformers';
import pLimit from 'p-limit';
import { builds } from './builds.mjs';
import { connect, inTurns, mcpfind, median, ms, percentile, start, timed, times } from './measure.mjs';
import { printTable, readServers, writeConfigs } from './sets.mjs';

async function startAndList(entries, env) {
  await pLimit(8).map(entries, async ({ command, args }) => {
    const client = await connect([command, ...args], env);
    await client.request('tools/list');
    await client.close();
  });
}

/** Transformers.js as it comes, on the texts that mcpfind embeds. */
async function bareModel(servers, env) {
  const { embeddedTexts } = await import('./internals.mjs');
  const texts = new Set(servers.flatMap(embeddedTexts));
  Object.assign(transformers, { localModelPath: env.MCPFIND_MODELS, allowRemoteModels: false });
  return timed(async () => {
    const embed = await pipeline('feature-extraction', 'Xenova/all-MiniLM-L6-v2', { config: { model_type: 'bert' } });
    for (const text of texts) await embed(text, { pooling: 'mean', normalize: true });
  });
}

/** Pings and calls from the first call until the first index is complete. */
async function whileIndexing(toml, env) {
  const client = await connect(mcpfind('serve', toml), env);
  const call = () => client.call('filesystem', 'read_text_file', { path: 'notes.txt' });
  await call();
  const samples = { ping: [], call: [] };
  let isIndexed = false;
  const indexing = (async () => {
    while (!isIndexed) isIndexed = !/still|Keyword-only/.test((await client.search('read a file')).notes);
  })();
  while (!isIndexed) {
    samples.ping.push(await timed(() => client.request('ping')));
    samples.call.push(await timed(call));
  }
  await indexing;
  await client.close();
  return Object.entries(samples).map(([name, values]) => [
    `A ${name} while indexing, median / p99`,
    `${ms(median(values))} / ${ms(percentile(values, 0.99))}`,
  ]);
}

export async function indexing({ data, folder, env }) {
  const servers = readServers(data, 'everyday');
  const { toml, entries } = writeConfigs(join(folder, 'everyday'), servers);
  const fresh = (name) => ({ ...env, MCPFIND_HOME: join(folder, name) });
  const index = async ({ command, env }) =>
    JSON.parse(Buffer.concat(await start(command('index', toml, '--json'), env).stdout.toArray()));
  const build = (name, round) => builds(join(folder, `first-${round}`), env)[name];
  const firstIndex = (name) => (round) => timed(() => index(build(name, round)));
  const { first, released } = await inTurns(3, { first: firstIndex('mcpfind'), released: firstIndex('release 1.0') });
  const { embedded } = await index(build('mcpfind', 0));
  const starting = await timed(() => startAndList(entries, env));
  const model = await bareModel(servers, env);
  printTable(
    ['', 'mcpfind'],
    [
      ['Starting and listing the servers', ms(starting)],
      ['The bare model on the same texts', ms(model)],
      ['First `index` of release 1.0', ms(released)],
      ['First `index`', `${ms(first)} (${times(first, released)} release 1.0)`],
      ['Texts that a second `index` embeds', embedded],
      ...(await whileIndexing(toml, fresh('busy'))),
    ],
  );
}
