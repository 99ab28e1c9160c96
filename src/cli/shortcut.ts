// The fast paths of `mcpfind serve`: through a daemon that is already running, or on standby from a snapshot. This file
// is a separate bundle, so that neither of them parses a config or loads the full server.

import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { absolutePath, findPaths } from '../config/paths.js';
import { configRequestFrom, SERVE_FLAGS, type ServeFlags } from '../config/serve-flags.js';
import { addressAt, daemonPathOf } from '../daemon/address.js';
import { messageOf } from '../errors/error.js';
import { readSnapshot, snapshotPath } from '../standby/snapshot.js';
import { Standby } from '../standby/standby.js';
import { mapValues } from '../util/objects.js';

/** Throws for any flag that the fast paths don't know. */
function parseFlags(args: string[]): { flags: ServeFlags; cwd: string } {
  const known = Object.fromEntries(
    [...Object.values(SERVE_FLAGS), 'project'].map((name) => [name, { type: 'string' as const }]),
  );
  const { values } = parseArgs({ args, options: { ...known, config: { type: 'string', short: 'c' } } });
  const given = values as Record<string, string | undefined>;
  const cwd = absolutePath(given.project || process.env.MCPFIND_PROJECT || '.');
  return { flags: mapValues(SERVE_FLAGS, (name) => given[name]), cwd };
}

/** The daemon decides whether it will serve this client. */
function serveThroughDaemon(flags: ServeFlags, cwd: string, runFullCommand: () => void): void {
  const exit = (code: number): unknown => process.stdout.write('', () => process.exit(code));
  import('../daemon/join.js')
    .then(({ joinDaemon }) => joinDaemon(flags, cwd, false))
    .then(
      (served) => (served ? exit(0) : runFullCommand()),
      (error) => process.stderr.write(`error: ${messageOf(error)}\n`, () => exit(1)),
    );
}

function findFastPath(args: string[], runFullCommand: () => void): (() => void) | undefined {
  try {
    const { flags, cwd } = parseFlags(args);
    const paths = findPaths();
    if (addressAt(daemonPathOf(paths, flags.config, cwd))) return () => serveThroughDaemon(flags, cwd, runFullCommand);
    if (flags.direct !== undefined || flags.mode !== undefined || process.stdin.isTTY || !existsSync(cwd))
      return undefined;
    const saved = readSnapshot(snapshotPath({ ...configRequestFrom(flags), paths }, cwd));
    return saved && (() => new Standby({ ...saved, paths, agent: flags.agent, runFullCommand }).start());
  } catch {
    // The full command reports the problem.
    return undefined;
  }
}

/** Serves the client on stdio. Calls `runFullCommand` if there is no fast path, or as soon as that can't go on. */
export function serveQuickly(args: string[], runFullCommand: () => void): void {
  const fastPath = process.env.MCPFIND_NESTED ? undefined : findFastPath(args, runFullCommand);
  (fastPath ?? runFullCommand)();
}
