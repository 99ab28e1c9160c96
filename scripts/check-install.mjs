// Installs mcpfind as a user would, and tries `search` and `serve` each time. Arguments choose among the checks below.
// `git` and `clone` take the last commit, not the working tree.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import spawn from 'cross-spawn';
import { checkBundle } from './mcpb/check.mjs';
import { demoConfig, inProject, pack, run, scratch } from './scratch.mjs';
import { machines } from './test-machines.mjs';

const { folder, env } = scratch();
const { config } = demoConfig(folder);
const { withoutCompiler, withNode20 } = machines(folder, env);

let packed;
const tarball = () => (packed ??= pack(folder));

/** Gives the project's folder. */
function installInProject(machine, name, ...args) {
  const cwd = join(folder, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  machine.npm(['install', ...args], cwd);
  return cwd;
}

const commandIn = (project) => join(project, 'node_modules', '.bin', 'mcpfind');

/** Only an install script could download from elsewhere. Ours is the only one, and it must have added nothing. */
function assertOnlyRegistryUsed(project) {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  const scripted = Object.keys(packages).filter((path) => packages[path].hasInstallScript);
  assert.deepEqual(scripted, ['node_modules/mcpfind']);
  const nested = join(project, 'node_modules/mcpfind/node_modules');
  assert.deepEqual(existsSync(nested) ? readdirSync(nested) : [], []);
}

/** A command's trials share their state, so that after an upgrade of Node it opens what it stored before. */
async function tryOut(machine, command, what) {
  const home = `${command}-home`;
  const options = { cwd: folder, env: { ...machine.env, HOME: home, USERPROFILE: home, MCPFIND_HOME: home } };
  const { stdout, stderr } = spawn.sync(command, ['search', 'create PR', '--json', '--config', config], {
    ...options,
    encoding: 'utf8',
  });
  assert.doesNotMatch(stderr, /error|damaged|Keyword-only/);
  assert.equal(JSON.parse(stdout)[0].name, 'create_pull_request');

  const client = new Client({ name: 'check-install', version: '1.0.0' });
  await client.connect(new StdioClientTransport({ ...options, command, args: ['serve', '--config', config] }));
  const { content } = await client.callTool({ name: 'call_tool', arguments: { server: 'memory', tool: 'read_graph' } });
  await client.close();
  assert.deepEqual(JSON.parse(content[0].text).entities, []);
  console.log(`✓ ${machine.name}: ${what}`);
}

const CHECKS = {
  async tarball() {
    const machine = withoutCompiler(22);
    const unscripted = commandIn(installInProject(machine, 'unscripted', '--ignore-scripts', tarball()));
    await tryOut(machine, unscripted, 'the tarball with --ignore-scripts');
    const bare = commandIn(installInProject(machine, 'bare', '--omit=optional', tarball()));
    await tryOut(machine, bare, 'the tarball with --omit=optional');
    const plain = installInProject(machine, 'plain', tarball());
    assertOnlyRegistryUsed(plain);
    await tryOut(machine, commandIn(plain), 'the tarball');
    await tryOut(withoutCompiler(24), commandIn(plain), 'the same install, after an upgrade from Node 22');
  },

  // npm builds a git dependency from its lock file, so this covers `npm ci` in a clone too.
  async git() {
    const machine = withoutCompiler(22);
    const project = installInProject(machine, 'git', `git+${pathToFileURL(inProject(''))}`);
    assertOnlyRegistryUsed(project);
    await tryOut(machine, commandIn(project), 'from git');
  },

  // Global, since npm then passes settings to our install script that it must not pass on.
  async node20() {
    const machine = withNode20();
    const prefix = join(folder, 'node20-global');
    machine.npm(['install', '--global', '--prefix', prefix, tarball()], folder);
    await tryOut(machine, join(prefix, 'bin', 'mcpfind'), 'the tarball, globally');
    await tryOut(
      withoutCompiler(22),
      join(prefix, 'bin', 'mcpfind'),
      'the same install, after an upgrade from Node 20',
    );
  },

  bundle: () => checkBundle(withoutCompiler(22), folder, config),

  // The README's commands.
  async clone() {
    for (const machine of [withNode20(), withoutCompiler(22)]) {
      const clone = join(folder, `clone-${machine.major}`);
      const prefix = `${clone}-global`;
      run('git', ['clone', '--quiet', inProject(''), clone]);
      machine.npm(['ci'], clone);
      machine.npm(['run', 'demo'], clone);
      machine.npm(['test', '--', 'tests/unit/database-damage.test.js'], clone);
      machine.npm(['run', 'install:global', '--', '--prefix', prefix], clone);
      await tryOut(machine, join(prefix, 'bin', 'mcpfind'), 'npm ci, the demo, one test file and install:global');
    }
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS);
for (const name of chosen) {
  assert(name in CHECKS, `There is no check "${name}". Choose from: ${Object.keys(CHECKS).join(', ')}.`);
  await CHECKS[name]();
}
