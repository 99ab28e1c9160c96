// The parts of mcpfind that its package doesn't export, bundled from the source as it stands.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { inProject, scratch } from '../scripts/scratch.mjs';
import { readQueries, readServers, writeConfigs } from './sets.mjs';

const MODULES = [
  'app/app',
  'config/live',
  'config/paths',
  'log/logger',
  'search/signals',
  'catalog/document',
  'catalog/summary',
  'text/boilerplate',
  'backends/openapi/spec/load',
  'backends/openapi/spec/operations',
];
// Beside the built files, since it looks for the model's program there. The next build removes it.
const outfile = inProject('dist/bench-internals.mjs');

await build({
  stdin: { contents: MODULES.map((path) => `export * from './src/${path}.js';`).join('\n'), resolveDir: inProject('') },
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  define: { MCPFIND_VERSION: '"bench"' },
  outfile,
});

export const internals = await import(pathToFileURL(outfile));

/** Returns the text that mcpfind embeds for each tool of a recorded server. */
export function embeddedTexts({ name, tools }) {
  const boilerplate = new internals.Boilerplate(tools.map((tool) => tool.description || tool.title || ''));
  return tools.map((tool) => internals.embeddedTexts(tool, { name }, boilerplate, true)[0]);
}

export function openApp(file, env) {
  const { createApp, findPaths, LiveConfig, Logger } = internals;
  const paths = { ...findPaths(env.MCPFIND_HOME), models: env.MCPFIND_MODELS };
  const log = new Logger({ file: paths.logFile });
  return createApp({ config: new LiveConfig({ paths, file }, log), log, onProgress() {} });
}

let home;

/** Searches a set in this process, and returns each labelled query with the search's whole outcome. */
export async function searchAll(data, set, { proxy, queries = readQueries(data, set) } = {}) {
  home ??= scratch();
  const app = openApp(writeConfigs(join(home.folder, set), readServers(data, set), proxy).toml, home.env);
  const answers = [];
  for (const labelled of queries) {
    const { query, server } = labelled;
    answers.push({
      ...labelled,
      outcome: await app.searcher.search({ query, server, agent: 'fit', waitForIndex: true }),
    });
  }
  await app.close();
  return answers;
}
