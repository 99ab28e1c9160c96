import type { Readable, Writable } from 'node:stream';
import { errorForLongLine, LineReader, lineOf, messagesFromClient, messagesIn } from '../protocol/framing.js';
import { isRequest, type RpcMessage } from '../protocol/mcp.js';
import { Outbox } from '../server/outbox.js';
import { deferred, ignore, until } from '../util/async.js';
import { WINDOWS } from '../util/platform.js';
import { SHUTDOWN_NOTICES } from './protocol.js';
import type { ReplayState } from './replay-state.js';

/** After an upgrade, older daemon clients wait this long, so that the newer one starts the next daemon. */
const UPGRADE_DELAY_MS = 300;
/** How long a daemon keeps answering after its input has ended. */
const FINISH_REQUESTS_MS = 1500;

/** The streams of an MCP client, a daemon or a standalone server. This process writes to `input`. */
export interface StreamPair {
  input: Writable;
  output: Readable;
}

/** Forwards messages between an MCP client and the daemon, and reconnects when the daemon is replaced or dies. */
export class DaemonClient {
  private upstream?: StreamPair;
  private shutdownNotice?: string;
  private isConnecting = false;
  private hasClientLeft = false;
  /** The client's messages that wait for the next daemon. */
  private queued: RpcMessage[] = [];
  private readonly ended = deferred();
  /** Unread results wait here and not in the daemon, so that they survive when the daemon stops. */
  private readonly outbox: Outbox;

  /** `connectNext` connects to a replacement for the daemon, and rejects if there is none. */
  constructor(
    private readonly client: StreamPair,
    private readonly replayState: ReplayState,
    private readonly connectNext: (hasCrashed: boolean) => Promise<StreamPair>,
  ) {
    this.outbox = new Outbox(client.input);
  }

  /** Resolves when the MCP client has disconnected. */
  run(first: StreamPair): Promise<void> {
    const { input, output } = this.client;
    const lines = new LineReader(
      (line) => this.fromClient(messagesFromClient(line, (answer) => this.sendToClient(answer))),
      (head) => this.sendToClient(errorForLongLine(head)),
    );
    this.attach(first);
    output.on('data', (chunk: Buffer) => lines.push(chunk));
    output.on('end', () => {
      lines.end();
      this.hasClientLeft = true;
      if (this.upstream) void this.endInput(this.upstream);
      else if (!this.isConnecting) this.ended.resolve();
    });
    for (const stream of [input, output]) stream.on('error', () => this.ended.resolve());
    return this.ended.promise.finally(() => this.outbox.drained());
  }

  private fromClient(messages: RpcMessage[]): void {
    for (const message of messages) {
      if (message.method === 'notifications/cancelled')
        this.queued = this.queued.filter((other) => !isRequest(other) || other.id !== message.params?.requestId);
      if ((this.upstream && !this.shutdownNotice) || this.replayState.belongsToRunningCall(message))
        this.sendUpstream(this.replayState.fromClient(message));
      else if (isRequest(message) && message.method === 'ping')
        this.sendToClient({ jsonrpc: '2.0', id: message.id, result: {} });
      else this.queued.push(message);
    }
    this.switchIfNeeded();
  }

  private fromUpstream(line: string): void {
    if (Object.values(SHUTDOWN_NOTICES).includes(line)) this.shutdownNotice = line;
    else for (const message of messagesIn(line)) this.sendToClient(this.replayState.fromDaemon(message));
    this.switchIfNeeded();
  }

  private switchIfNeeded(): void {
    if (this.upstream && this.shutdownNotice && this.replayState.isIdle) this.detach(this.upstream);
    else if (!this.upstream && this.queued.some(isRequest)) this.reconnect();
  }

  private attach(upstream: StreamPair): void {
    this.upstream = upstream;
    this.shutdownNotice = undefined;
    const lines = new LineReader((line) => this.upstream === upstream && this.fromUpstream(line), ignore);
    upstream.input.on('error', ignore);
    upstream.output.on('error', ignore).on('data', (chunk: Buffer) => {
      lines.push(chunk);
      if (!this.outbox.isFull) return;
      // The daemon's own outbox then fills, and the daemon holds back new requests.
      upstream.output.pause();
      void this.outbox.drained().then(() => upstream.output.resume());
    });
    upstream.output.on('close', () => this.detach(upstream)).resume();
    for (const message of this.replayState.replay()) this.sendUpstream(message);
    this.fromClient(this.queued.splice(0));
    if (this.hasClientLeft) void this.endInput(upstream);
  }

  /** A named pipe can't be half closed, so on Windows this waits for the remaining answers first. */
  private async endInput(upstream: StreamPair): Promise<void> {
    if (WINDOWS) await until(() => this.replayState.isIdle, FINISH_REQUESTS_MS);
    upstream.input.end();
  }

  private detach(upstream: StreamPair): void {
    if (this.upstream !== upstream) return;
    this.upstream = undefined;
    upstream.input.destroy();
    const { toClient, repeat } = this.replayState.disconnect();
    for (const message of toClient) this.sendToClient(message);
    this.queued.unshift(...repeat);
    if (this.hasClientLeft) this.ended.resolve();
    else if (this.shutdownNotice !== SHUTDOWN_NOTICES.stopped || this.queued.some(isRequest)) this.reconnect();
  }

  private reconnect(): void {
    if (this.isConnecting) return;
    this.isConnecting = true;
    const connect = async (): Promise<void> => {
      const upstream = await this.connectNext(!this.shutdownNotice);
      this.isConnecting = false;
      this.attach(upstream);
    };
    setTimeout(
      () => connect().catch(this.ended.reject),
      this.shutdownNotice === SHUTDOWN_NOTICES.upgraded ? UPGRADE_DELAY_MS : 0,
    );
  }

  private sendUpstream(message: RpcMessage | undefined): void {
    if (message) this.upstream?.input.write(lineOf(message));
  }

  private sendToClient(message: RpcMessage | undefined): void {
    if (message) this.outbox.send(lineOf(message), () => message);
  }
}
