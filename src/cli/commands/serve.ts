// To keep start-up fast, the code for each way of serving is imported only when it is used.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { App } from '../../app/app.js';
import { withEarlierContents } from '../../config/files/text-file.js';
import { configRequestFrom, onlyServeFlags, type ServeFlags } from '../../config/serve-flags.js';
import { NESTED_VARIABLE } from '../../config/server.js';
import type { WrappedServer } from '../../config/wrapped.js';
import { McpfindError, messageOf, throwInvalidInput } from '../../errors/error.js';
import type { Address } from '../../http/listener.js';
import { findHandover, type Handover } from '../../standby/handover.js';
import { ignore, once as lazily } from '../../util/async.js';
import type { CommandContext } from '../context.js';
import { enterProject } from '../project.js';
import { tuneV8ForIdling } from '../v8-flags.js';

interface ServeOptions extends ServeFlags, Omit<WrappedServer, 'command'> {
  project?: string;
  http?: string;
  shared: boolean;
}

/** Returns the server that the command line gives in place of a config, if there is one. */
function wrappedServerOf(command: string[], { config, url, header, name }: ServeOptions): WrappedServer | undefined {
  const wraps = command.length > 0 || url !== undefined;
  if (wraps && config) throwInvalidInput('A wrapped server takes no --config. Leave one of them out.');
  if (!wraps && (name || header))
    throwInvalidInput('--name and --header are for a server that is given with --url, or after "--".');
  return wraps ? { name, command, url, header } : undefined;
}

function refuseNesting(): void {
  if (!process.env[NESTED_VARIABLE]) return;
  const fix = 'Take the server that starts it out of the config, with "mcpfind remove NAME".';
  throw new McpfindError(
    'config',
    `mcpfind was started by one of its own servers, which would cause an endless loop. ${fix}`,
  );
}

function parseAddress(text: string): Address {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]:|([\w.-]*):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port && Number(port) < 65_536) return { host: bracketed || plain || '127.0.0.1', port: Number(port) };
  throw new McpfindError(
    'invalid_input',
    '--http takes an address. Give a port, such as 8080, or a host too, such as 0.0.0.0:8080 or [::1]:8080.',
  );
}

async function runGateway(context: CommandContext, text: string, agent: string | undefined): Promise<void> {
  const { signal, terminal } = context;
  const address = parseAddress(text);
  const { Gateway } = await import('../../gateway/gateway.js');
  await context.withAppRegistry('http', async (registry) => {
    const gateway = new Gateway(registry, context.request(), address, agent);
    terminal.printMessage('info', `Serving MCP at ${await gateway.open()}/mcp`);
    if (!signal.aborted) await once(signal, 'abort');
    await gateway.drain();
  });
}

/** Delays indexing, so that the handshake goes first and an early call doesn't start its backend a second time. */
const BACKGROUND_DELAY_MS = 200;

/** Serves one client on stdio without a daemon. This process loads its own model and starts its own backends. */
async function serveWithoutDaemon(context: CommandContext, flags: ServeFlags, handover?: Handover): Promise<void> {
  const { agent, direct, mode } = flags;
  tuneV8ForIdling();
  const { directMode } = await import('../../server/direct-mode.js');
  const usualMode = mode
    ? (await import('../../server/script-mode.js')).scriptMode
    : (await import('../../server/proxy-mode.js')).proxyMode;
  const { serveOnStdio } = await import('../../server/serve-stdio.js');
  const { Outbox } = await import('../../server/outbox.js');
  const { log } = context;
  const config = context.config();
  // Stdout carries the protocol, so anything that a library prints must go to stderr.
  for (const method of ['log', 'info', 'debug'] as const) console[method] = console.error;
  // The heartbeat starts before any backend can, so that no request to restart a server is missed.
  const app = async (): Promise<App> => {
    const opened = await context.app();
    opened.heartbeat.start('stdio');
    return opened;
  };
  const snapshots = lazily(async () => new (await import('../../standby/save.js')).SnapshotWriter(await app()));
  // The other modes have no search, so they need neither the other servers' tools nor the model.
  const hasSearch = !direct && !mode;
  const serverMode = direct ? directMode(direct, await app()) : Promise.resolve(usualMode);
  const runtime = { config, log, identity: { agent }, app };
  const served = serveOnStdio(serverMode, runtime, process.stdin, new Outbox(process.stdout), handover);
  config.watch();
  sleep(BACKGROUND_DELAY_MS)
    .then(app)
    .then(async ({ indexer }) => {
      if (!hasSearch) return;
      indexer.runInBackground();
      (await snapshots()).follow();
    })
    .catch((error) => log.error(messageOf(error)));
  await served;
  if (hasSearch) await snapshots().then((writer) => writer.save(), ignore);
}

/** `mcpfind serve` runs the MCP server: as an HTTP gateway, through the shared daemon, or by itself on stdio. */
export async function serve(context: CommandContext, options: ServeOptions, command: string[]): Promise<void> {
  // A script starts only the servers that it calls, so a server may run one.
  if (!options.mode) refuseNesting();
  enterProject(options.project);
  context.overrides = { ...configRequestFrom(options), wrapped: wrappedServerOf(command, options) };
  if (options.http !== undefined) {
    if (options.direct)
      throwInvalidInput(`Over HTTP, every server is also passed through, at /mcp/SERVER. Leave out --direct.`);
    if (options.mode) throwInvalidInput('Scripts are served only on stdio. Leave out --mode or --http.');
    await runGateway(context, options.http, options.agent);
    return;
  }
  if (process.stdin.isTTY)
    context.terminal.printMessage(
      'info',
      'Waiting for an MCP client on stdin. To try mcpfind by hand, use "mcpfind search".',
    );
  const handover = findHandover();
  if (handover) {
    // The standby has printed this config's warnings already.
    context.hidesWarnings = true;
    const config = withEarlierContents(handover.files, context.config);
    context.hidesWarnings = false;
    if (handover.hasConfigChanged()) config.reload();
    await serveWithoutDaemon(context, options, handover);
    return;
  }
  // With -v, the daemon is not used, because this process must log each step itself.
  const { proxy, database } = context.config().current;
  if (options.shared && !context.log.verbose && proxy.shared && !database) {
    const { joinDaemon } = await import('../../daemon/join.js');
    if (await joinDaemon(onlyServeFlags(options), process.cwd(), true)) return;
  }
  await serveWithoutDaemon(context, options);
}
