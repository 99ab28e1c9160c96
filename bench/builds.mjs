import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { inProject, npm, run } from '../scripts/scratch.mjs';
import { CLI } from './measure.mjs';

const RELEASE_COMMIT = '41b9e4b';

/** Builds release 1.0 from the git history on first use, and returns its command. */
export function releasedCli() {
  const cwd = inProject(`node_modules/.cache/mcpfind-${RELEASE_COMMIT}`);
  const cli = join(cwd, 'dist/cli.js');
  if (existsSync(cli)) return cli;
  mkdirSync(cwd, { recursive: true });
  run('git', ['archive', '--output', join(cwd, 'source.tar'), RELEASE_COMMIT], { cwd: inProject('') });
  run('tar', ['-xf', 'source.tar'], { cwd });
  npm(['ci'], { cwd });
  return cli;
}

/** This checkout and release 1.0, each with a state folder of its own inside `folder`. */
export function builds(folder, env) {
  const build = (cli, name) => ({
    env: { ...env, MCPFIND_HOME: join(folder, name) },
    command: (command, config, ...flags) => [process.execPath, cli, command, '--config', config, ...flags],
  });
  return { mcpfind: build(CLI, 'current'), 'release 1.0': build(releasedCli(), 'released') };
}
