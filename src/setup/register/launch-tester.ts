import { Client as McpClient } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import pLimit from 'p-limit';
import type { App } from '../../app/app.js';
import type { ServerDraft } from '../../config/clients/entry.js';
import { BUILTIN_NAME } from '../../config/schema.js';
import type { ServerConfig } from '../../config/server.js';
import { VariableExpander } from '../../config/variables.js';
import { McpfindError, messageOf } from '../../errors/error.js';
import { PROBE_VARIABLE } from '../../store/events.js';
import { ignore, LONGEST_TIMER_MS } from '../../util/async.js';
import { asArray, asObject, asString, digest } from '../../util/objects.js';
import { IDENTITY } from '../../util/package.js';
import type { OnProgress } from '../../util/progress.js';
import type { ClientConfig } from '../import/client-configs.js';
import type { Machine } from '../machine.js';
import { environmentOf } from './environment.js';

export const SERVERS_AT_ONCE = 4;
const STDERR_CHARS = 600;

/** For each server, why it failed to start, or undefined if it listed its tools. */
type Failures = Map<string, string | undefined>;

/**
 * Starts mcpfind with a client's command, folder and environment, to test whether each server works there. Results are
 * cached, so that no server is started twice under the same conditions.
 */
export class LaunchTester {
  /** The servers that fail even in this process. */
  readonly failedHere = new Set<string>();
  /** Servers that list their tools but would not fully work behind mcpfind, each with the reason. */
  readonly unusable = new Map<string, string>();
  private readonly failures: Failures = new Map();

  constructor(
    private readonly machine: Machine,
    private readonly onProgress: OnProgress,
    private readonly signal?: AbortSignal,
  ) {}

  /** Records the result for a server that this process has just started, so that the test is not repeated. */
  recordResult(name: string, failure: string | undefined): void {
    this.failures.set(digest([name, this.machine.cwd, this.machine.env]), failure);
    if (failure) this.failedHere.add(name);
  }

  /** Tests the named servers through this entry. Rejects if mcpfind itself does not answer. */
  async run(clientConfig: ClientConfig, entry: ServerDraft, names: string[]): Promise<Failures> {
    const { client, project } = clientConfig;
    const env = environmentOf(entry, client, this.machine);
    const cwd = project || client.inherits ? this.machine.cwd : this.machine.home;
    const { command = '', args: entryArgs = [] } = new VariableExpander(this.machine.env).all(entry);
    // Avoid the daemon: a new daemon would outlive the test, and a running daemon would restart servers that are in
    // use.
    const args = entryArgs.toSpliced(entryArgs.indexOf('serve') + 1, 0, '--no-shared');
    const transport = new StdioClientTransport({
      command,
      args,
      env: { ...env, [PROBE_VARIABLE]: '1' },
      cwd,
      stderr: 'pipe',
    });
    let stderr = '';
    transport.stderr?.on('data', (chunk) => {
      stderr = (stderr + chunk).slice(-STDERR_CHARS);
    });
    const mcp = new McpClient(IDENTITY);
    const keyOf = (name: string): string => digest([name, cwd, env]);
    const untested = names.filter((name) => !this.failures.has(keyOf(name)));
    let done = 0;
    const report = (): void =>
      this.onProgress({ task: `Trying it as ${client.title}`, done: done++, total: untested.length + 1 });
    try {
      report();
      await mcp.connect(transport, { signal: this.signal });
      report();
      await pLimit(SERVERS_AT_ONCE).map(untested, async (name) => {
        this.failures.set(keyOf(name), await this.reload(mcp, name));
        report();
      });
    } catch (error) {
      const reason = stderr.trim().replace(/^error: /, '') || messageOf(error);
      throw new McpfindError('unavailable', `mcpfind does not start as ${client.title} would start it: ${reason}`);
    } finally {
      await mcp.close().catch(ignore);
    }
    return new Map(names.map((name) => [name, this.failures.get(keyOf(name))]));
  }

  private async reload(mcp: McpClient, server: string): Promise<string | undefined> {
    const call = {
      name: 'call_tool',
      arguments: { server: BUILTIN_NAME, tool: 'reload_server', arguments: { server } },
    };
    // The server's own startup_timeout ends the wait.
    const { isError, content } = await mcp.callTool(call, { timeout: LONGEST_TIMER_MS, signal: this.signal });
    return isError ? asString(asObject(asArray(content)[0]).text) || 'It failed.' : undefined;
  }
}

/** Lists working servers again after a launch test, which writes one client's failure into the index of all clients. */
export async function forgetFailures({ catalog, indexer }: App, working: ServerConfig[]): Promise<void> {
  await Promise.all(working.filter((server) => catalog.entry(server).failure).map((server) => indexer.list(server)));
}
