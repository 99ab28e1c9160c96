// The `bundle` check of check-install.mjs. It unpacks the extension, and starts it as its manifest says.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { inProject, npm } from '../scratch.mjs';
import { mcpb } from './cli.mjs';

/** Like Claude Desktop's Electron, this imports the entry point, and has an `execPath` that doesn't start Node. */
const ELECTRON = `process.versions.electron = '1'; process.execPath = '/no/node'; import(process.argv[1]);`;

const isTuned = (path) => path.includes('model_tuned');

function unpacked(folder) {
  const file = join(folder, 'mcpfind.mcpb');
  const extension = join(folder, 'Claude Extensions', 'mcpfind');
  npm(['run', 'bundle', '--', '--out', file], { cwd: inProject('') });
  mcpb('unpack', file, extension);
  mcpb('validate', join(extension, 'manifest.json'));
  return extension;
}

/** Fills in the manifest's variables. As in Claude Desktop, the placeholder of an empty setting stays. */
function launchOf(extension, settings) {
  const variables = { __dirname: extension, ...settings };
  const text = readFileSync(join(extension, 'manifest.json'), 'utf8');
  const filled = text.replace(/\$\{(?:user_config\.)?(\w+)\}/g, (placeholder, name) => variables[name] ?? placeholder);
  return JSON.parse(filled).server.mcp_config;
}

async function withClient(launch, use) {
  const client = new Client({ name: 'check-install', version: '1.0.0' });
  await client.connect(new StdioClientTransport(launch));
  const call = async (name, args) =>
    (await client.callTool({ name, arguments: args })).content.map(({ text }) => text).join('\n');
  await use(call).finally(() => client.close());
}

/** A server answers by keywords until it has listed and embedded the tools. */
async function searchWhenReady(call, query) {
  for (let tries = 0; ; tries++) {
    const answer = await call('search_tools', { query });
    if (!/Keyword-only|not ready/.test(answer)) return answer;
    assert(tries < 120, answer);
    await sleep(500);
  }
}

export async function checkBundle(machine, folder, config) {
  const extension = unpacked(folder);
  const home = join(folder, 'bundle-home');
  const models = join(home, 'models');
  mkdirSync(models, { recursive: true });
  // The tuned weights are left out, so that the bundle must make them with its own adapter.
  const { PATH, MCPFIND_MODELS } = machine.env;
  if (existsSync(MCPFIND_MODELS)) cpSync(MCPFIND_MODELS, models, { recursive: true, filter: (path) => !isTuned(path) });
  const launch = (settings, before = []) => {
    const { command, args, env } = launchOf(extension, settings);
    const own = { PATH, HOME: home, MCPFIND_HOME: home, MCPFIND_MODELS: models };
    return { command, args: [...before, ...args], cwd: home, env: { ...machine.env, ...own, ...env } };
  };

  await withClient(launch({ config }, ['-e', ELECTRON]), async (call) => {
    assert.match(await searchWhenReady(call, 'create PR'), /create_pull_request/);
    assert.deepEqual(JSON.parse(await call('call_tool', { server: 'memory', tool: 'read_graph' })).entities, []);
  });
  assert(readdirSync(models, { recursive: true }).some(isTuned), 'The bundle did not use the tuned model.');
  console.log(`✓ ${machine.name}: the bundle, from a stand-in for Electron`);

  await withClient(launch({}), async (call) => {
    assert.match(await searchWhenReady(call, 'create PR'), /no servers yet/);
    writeFileSync(join(home, 'mcpfind.toml'), readFileSync(config), { flag: 'a' });
  });
  await withClient(launch({}), async (call) =>
    assert.match(await call('call_tool', { server: 'memory', tool: 'read_graph' }), /entities/),
  );
  console.log(`✓ ${machine.name}: the bundle with no config, and then with servers in the one that it made`);

  const { command, args, ...options } = launch({ node: join(home, 'no-node') });
  const { status, stderr } = spawnSync(command, args, { ...options, encoding: 'utf8' });
  assert.match(stderr, /needs Node 22\.14/);
  assert.equal(status, 1);
}
