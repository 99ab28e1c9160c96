import pLimit from 'p-limit';
import which from 'which';
import type { App } from '../../app/app.js';
import { environmentFor } from '../../backends/stdio/environment.js';
import type { Config } from '../../config/load.js';
import { commandFor, type ServerConfig } from '../../config/server.js';
import { isExpectedError } from '../../errors/error.js';
import { plural, shellWord, stripInvisible } from '../../util/text.js';
import { SERVERS_AT_ONCE } from '../register/launch-tester.js';
import { type Finding, fault, ok, warning } from './finding.js';
import { checkEnvFile } from './installation.js';

interface ProfileCheck {
  findings: Finding[];
  /** For each server, a profile that gives it all its variables. */
  usableWith: Map<string, string>;
}

const doctorFor = (profile: string): string => `"mcpfind doctor --profile ${shellWord(profile)}"`;

/** Checks that each profile loads and gives its servers their variables. It starts no server. */
export function checkProfiles({ profiles, profile: current }: Config, load: (profile: string) => Config): ProfileCheck {
  const usableWith = new Map<string, string>();
  const check = (name: string): Finding[] => {
    const subject = `Profile ${name}`;
    try {
      const servers = load(name).servers.filter(({ enabled }) => enabled);
      for (const server of servers.filter(({ disabled }) => !disabled)) usableWith.set(server.name, name);
      const faults = servers.flatMap(({ name, disabled }) =>
        disabled ? fault(subject, `Server "${name}" can't be used: ${disabled}`) : [],
      );
      const summary = `has ${plural(servers.length, 'server')}. ${doctorFor(name)} tries it`;
      return faults.length > 0 ? faults : [ok(subject, summary)];
    } catch (error) {
      if (!isExpectedError(error)) throw error;
      return [fault(subject, error.message)];
    }
  };
  const findings = profiles.flatMap(({ name, env_file }) => [
    ...(name === current?.name ? [] : check(name)),
    ...(env_file ? checkEnvFile(env_file) : []),
  ]);
  // If a profile is active, a missing variable is a fault even when another profile would provide it.
  return { findings, usableWith: current ? new Map() : usableWith };
}

const COMES_WITH: Record<string, string> = { npx: 'Node.js', uvx: 'uv', uv: 'uv', docker: 'Docker', bunx: 'Bun' };

async function checkServer(
  server: ServerConfig,
  { catalog, indexer, pool }: App,
  profile?: string,
): Promise<Finding | Finding[]> {
  const { name, launch, enabled, disabled } = server;
  const subject = `Server ${name}`;
  if (!enabled) return ok(subject, 'is switched off');
  if (disabled && profile) return ok(subject, `takes its variables from a profile. ${doctorFor(profile)} starts it`);
  if (disabled) return fault(subject, `It can't be used: ${disabled}`);
  if (
    launch.kind === 'stdio' &&
    !which.sync(launch.command, { path: environmentFor(launch, server.clientEnvironment).PATH, nothrow: true })
  ) {
    const { command } = launch;
    const fix = /^[^/\\]*\s/.test(command)
      ? 'Put its arguments into "args".'
      : `Install ${COMES_WITH[command] ?? 'it'}, or give its full path as "command".`;
    // Hide any arguments, because a whole command line in "command" may contain a secret.
    const shown = command.replace(/(?<=^[^/\\]*)\s.*|\s-.*/s, ' …');
    return fault(subject, `Its command "${shown}" is not found, or not executable.`, fix);
  }
  await indexer.list(server);
  pool.reset(server);
  const entry = catalog.entry(server);
  if (entry.failure?.needsUser)
    return ok(subject, `waits for each user's own login. To list its tools now, run: ${commandFor('login', server)}`);
  if (entry.failure) return fault(subject, entry.failure.message);
  const notes = (entry.listing?.info.notes ?? []).map((note) => warning(subject, stripInvisible(note)));
  return [ok(subject, `starts, and has ${plural(catalog.tools(entry).length, 'tool')}`), ...notes];
}

/** Starts each server to check it. The findings are in the order of the config. */
export async function checkServers(app: App, usableWith: Map<string, string>): Promise<Finding[]> {
  const { servers } = app.config.current;
  let done = 0;
  const findings = await pLimit(SERVERS_AT_ONCE).map(servers, async (server) => {
    const finding = await checkServer(server, app, usableWith.get(server.name));
    app.onProgress({ task: 'Starting servers', done: ++done, total: servers.length });
    return finding;
  });
  return findings.flat();
}
