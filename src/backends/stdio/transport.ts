import { once } from 'node:events';
import { statSync } from 'node:fs';
import { basename, delimiter } from 'node:path';
import { type JSONRPCMessage, ProtocolError, SdkError, SdkErrorCode } from '@modelcontextprotocol/client';
import type { StdioLaunch } from '../../config/launch.js';
import { messageOf, systemCode } from '../../errors/error.js';
import { brokenReply, LineReader, lineOf, MAX_INBOUND_MIB, messagesIn } from '../../protocol/framing.js';
import { stringifyJson } from '../../protocol/json.js';
import type { RpcMessage, RpcResponse } from '../../protocol/mcp.js';
import type { Trace } from '../../protocol/trace.js';
import { MODERN_VERSION } from '../../protocol/versions.js';
import { ignore, within } from '../../util/async.js';
import { BoundedMap } from '../../util/objects.js';
import { type Backend, type BackendContext, NotSentError } from '../backend.js';
import { type BackendTransport, type ConnectionMethod, handshake, slowProbe } from '../mcp/handshake.js';
import { environmentFor } from './environment.js';
import { InitializeWatcher } from './initialize-watcher.js';
import { GRACE, type Grace, ProcessTree } from './process-tree.js';
import { StoppingProcesses } from './stopping-processes.js';

/** How long to keep reading after the process exits. A grandchild may keep the pipes open forever. */
const DRAIN_MS = 200;

const replyKey = (reply: RpcResponse): string =>
  stringifyJson([reply.id, reply.error ? reply.error.message : reply.result]);

/** Talks to a child process. Unlike the SDK's transport, it stops grandchildren and finds replies in noisy output. */
class StdioBackendTransport implements BackendTransport {
  readonly hasSession = true;
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;
  trace?: Trace;
  private tree?: ProcessTree;
  private closed = false;
  private isPipeBroken = false;
  /** Resolves when the process has exited or closed its output, and the reason has been reported. */
  private exitReported?: Promise<void>;
  private readonly sentReplies = new BoundedMap<string, true>(16);
  private readonly initialize = new InitializeWatcher((reply) => this.deliver(reply));
  private grace: Grace = GRACE.unstarted;
  private exited?: Promise<void>;

  /** With `probing`, an exit before the first message means that the version probe failed. It is not a crash. */
  constructor(
    private readonly launch: StdioLaunch,
    private readonly context: BackendContext,
    private readonly stopping: StoppingProcesses,
    private probing = false,
  ) {}

  async start(): Promise<void> {
    const { clientEnvironment } = this.context.server;
    const { command, args, cwd = clientEnvironment.cwd } = this.launch;
    if (cwd && !statSync(cwd, { throwIfNoEntry: false })?.isDirectory())
      throw new Error(`its cwd ${cwd} is not a folder`);
    await this.stopping.waitForExit(this.context.signal);
    this.context.signal.throwIfAborted();
    const env = environmentFor(this.launch, clientEnvironment);
    this.tree = new ProcessTree(command, args, { env, cwd });
    const { child } = this.tree;
    // On Windows a missing command is reported only after the shell that ran it has exited.
    child.on('error', (error) =>
      this.end(`could not be run: ${this.spawnProblem(error)}`, this.searchedFolders(error, env.PATH)),
    );
    await once(child, 'spawn');

    const lines = new LineReader(
      (line) => this.receive(line),
      () => this.end(`sent a message of more than ${MAX_INBOUND_MIB} MiB, which is mcpfind's limit, and was stopped`),
    );
    const drained = new Promise((resolve) => child.on('close', resolve));
    const exited = new Promise((resolve) => child.on('exit', resolve));
    const finish = async (): Promise<void> => {
      await within(DRAIN_MS, drained);
      lines.end();
      this.initialize.giveUp();
      const { exitCode, signalCode } = child;
      if (signalCode) this.end(`was killed by ${signalCode}`);
      else this.end(exitCode === null ? 'closed its output' : `exited with code ${exitCode}`);
    };
    child.stderr.on('data', (chunk: Buffer) => this.onOutput(chunk)).on('error', ignore);
    child.stdout.on('data', (chunk: Buffer) => lines.push(chunk)).on('error', ignore);
    this.exitReported = Promise.race([exited, new Promise((resolve) => child.stdout.on('end', resolve))]).then(finish);
  }

  async send(message: RpcMessage): Promise<void> {
    const stdin = this.tree?.child.stdin;
    const notSent = (): NotSentError => new NotSentError(this.context.server.name, 'it had just stopped');
    if (this.closed || !stdin?.writable) throw notSent();
    const line = lineOf(message);
    // Queued writes fail together, even if the first was read. So a message is known to be unsent only if it,
    // or one before it, failed as a lone write.
    const isOnlyWrite = stdin.writableLength === 0;
    if (message.method === undefined) this.sentReplies.set(replyKey(message), true);
    else if (message.method === 'tools/call') this.grace = GRACE.called;
    else if (message.method === 'tools/list' && this.grace === GRACE.unstarted) this.grace = GRACE.listed;
    this.initialize.onSent(message);
    this.trace?.('sent', message);
    await new Promise<void>((resolve, reject) => {
      stdin.write(line, (error) => {
        this.isPipeBroken ||= isOnlyWrite && systemCode(error) === 'EPIPE';
        if (error && this.isPipeBroken) reject(notSent());
        else resolve();
      });
    });
  }

  async close(): Promise<void> {
    // A failed write means that the process is exiting. Wait for its exit code, which explains more.
    if (!this.closed && this.exitReported && this.tree?.child.stdin.destroyed)
      await within(2 * DRAIN_MS, this.exitReported);
    await this.shutDown();
  }

  async whenExited(): Promise<void> {
    const { tree, stopping } = this;
    if (!tree) return;
    this.exited ??= (async () => {
      const { pid } = tree.child;
      if (pid) stopping.add(pid);
      await tree.end(this.grace, this.context.exiting);
      if (pid) stopping.removeIfExited(pid);
    })();
    await this.exited;
  }

  private async shutDown(): Promise<void> {
    if (!this.closed) {
      this.closed = true;
      this.onclose?.();
    }
    await this.whenExited();
  }

  private receive(line: string): void {
    if (!line) return;
    // After other text on a line, accept only the server's replies. The rest is logged traffic ("Received: {…}").
    const messages = messagesIn(
      line,
      (message) => message.method === undefined && !this.sentReplies.has(replyKey(message)),
    );
    if (messages.length === 0) messages.push(...brokenReply(line));
    // Lines that are not messages are kept with stderr, because they often explain why the server fails.
    if (messages.length === 0) this.onOutput(Buffer.from(`${line.slice(0, 2000)}\n`));
    for (const message of messages) this.deliver(message);
  }

  private deliver(message: RpcMessage): void {
    this.probing = false;
    this.initialize.onReceived(message);
    this.trace?.('received', message);
    if (!this.closed) this.onmessage?.(message as JSONRPCMessage);
  }

  private onOutput(chunk: Buffer): void {
    this.context.onOutput(chunk);
    this.initialize.onOutput(chunk);
  }

  private end(reason: string, detail?: string): void {
    if (this.closed) return;
    if (!this.probing && !this.initialize.isRefused) this.context.onDisconnect(reason, detail);
    void this.shutDown();
  }

  private spawnProblem(error: Error): string {
    const { command } = this.launch;
    if (systemCode(error) === 'EACCES') return `${command} is not executable`;
    if (systemCode(error) !== 'ENOENT') return messageOf(error);
    const hint = /\s/.test(basename(command)) ? ' (arguments belong in "args")' : '';
    return `"${command}" was not found${hint}`;
  }

  private searchedFolders(error: Error, path = ''): string {
    const { command } = this.launch;
    if (systemCode(error) !== 'ENOENT' || basename(command) !== command) return '';
    return ` in the folders ${[...new Set(path.split(delimiter))].join(delimiter)}`;
  }
}

/** Connects over stdio. `initialize` is tried first: the 2026-07-28 probe makes some older servers exit or hang. */
export function connectStdio(context: BackendContext, stateFolder: string): Promise<Backend> {
  const launch = context.server.launch as StdioLaunch;
  const stopping = new StoppingProcesses(stateFolder, context.server);
  const probeFailures: string[] = [SdkErrorCode.EraNegotiationFailed, SdkErrorCode.RequestTimeout];
  const legacy: ConnectionMethod = {
    name: 'legacy',
    open: () => new StdioBackendTransport(launch, context, stopping),
    shouldTryNext: (error) => error instanceof ProtocolError,
  };
  const modern: ConnectionMethod = {
    name: 'modern',
    open: () => new StdioBackendTransport(launch, context, stopping, true),
    negotiation: { mode: { pin: MODERN_VERSION }, probe: slowProbe(context) },
    shouldTryNext: (error) => error instanceof SdkError && probeFailures.includes(error.code),
  };
  return handshake([legacy, modern], context);
}
