// The release build: the bundles, V8's code cache, the licences of bundled packages, and the library's types.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from './bundle.mjs';
import { inProject, run, scratch } from './scratch.mjs';

process.chdir(inProject(''));
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** Runs a handshake, a call and a search, so that V8's cache holds the functions that a start needs. */
function fillCodeCache() {
  const { folder, env } = scratch();
  const config = join(folder, 'mcpfind.toml');
  // With this invalid address, the search goes by keywords and needs no model.
  const proxy = '[proxy]\nembedding_provider = "openai"\nembedding_base_url = "none"\n';
  writeFileSync(config, `${proxy}[[servers]]\nname = "a"\ncommand = "a"\nenabled = false\n`);
  const warmUp = join(folder, 'warm-up.cjs');
  writeFileSync(
    warmUp,
    // V8 would reject a cache that was made after its flags had changed.
    `require('node:v8').setFlagsFromString = () => {};
    const { script, cacheFile } = require(${JSON.stringify(inProject('dist/cli.js'))});
    process.on('exit', () => require('node:fs').writeFileSync(cacheFile, script.createCachedData()));`,
  );
  const hello = { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'build', version } };
  const requests = [
    ['initialize', hello],
    ['tools/list', {}],
    ['tools/call', { name: 'call_tool', arguments: { server: 'mcpfind', tool: 'list_servers' } }],
    ['tools/call', { name: 'search_tools', arguments: { query: 'list the servers' } }],
  ];
  const input = requests.map(([method, params], id) => JSON.stringify({ jsonrpc: '2.0', id, method, params }));
  run(process.execPath, [warmUp, 'serve', '--config', config], { env, input: input.join('\n'), stdio: 'pipe' });
  // A rejected cache would only show as a slower start.
  const check = `process.exit(+require(${JSON.stringify(inProject('dist/cli.js'))}).script.cachedDataRejected)`;
  run(process.execPath, ['-e', check], { env, stdio: 'pipe' });
}

function licenses(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  return notices.join(`\n${'-'.repeat(80)}\n`);
}

const results = await bundle();
fillCodeCache();
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenses(results));

const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--rootDir', 'src', '--outDir', 'dist/types'];
const types = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { stdio: 'inherit' });
if (!existsSync('dist/types/index.d.ts')) process.exit(types.status || 1);
writeFileSync('dist/types/package.json', '{ "type": "module" }\n');
