import { constants } from 'node:os';
import type { Paths } from '../config/paths.js';
import { lineOf, messagesFromClient } from '../protocol/framing.js';
import type { RpcMessage } from '../protocol/mcp.js';
import { PROBE_VARIABLE } from '../store/events.js';
import { HEARTBEAT_MS } from '../store/proxies.js';
import { StandbyRecords } from '../store/standby-records.js';
import { stampOf } from '../util/files.js';
import { SavedAnswers } from './answers.js';
import { offerHandover } from './handover.js';
import { catalogVersion, configDigest, type FileContents, readFiles, type Snapshot } from './snapshot.js';

const POLL_MS = 250;
const NEWLINE = 0x0a;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** A client that leaves more output unread is handed to the full server, which limits it. */
const MAX_BYTES = 256 * 1024;

interface StandbyOptions {
  snapshot: Snapshot;
  files: FileContents;
  paths: Paths;
  agent?: string;
  runFullCommand(): void;
}

/**
 * Serves a client on stdio from a snapshot, with none of the full server loaded. It hands over to the full server at
 * the first request that needs it, when the config or the catalog changes, or when indexing is due.
 */
export class Standby {
  private readonly records: StandbyRecords;
  private readonly answers: SavedAnswers;
  private readonly startedAt = new Date().toISOString();
  private readonly firstStamp: string;
  private lastStamp: string;
  private unread: Buffer = Buffer.alloc(0);
  private timer?: NodeJS.Timeout;
  private announced = { agent: '', at: 0 };
  private isListingLogged = false;

  constructor(private readonly options: StandbyOptions) {
    this.records = new StandbyRecords(options.paths.state);
    this.answers = new SavedAnswers(options.snapshot, () => this.isCatalogCurrent());
    this.firstStamp = this.lastStamp = this.stamp();
  }

  start(): void {
    const { warnings } = this.options.snapshot;
    // A client may have closed stderr.
    if (warnings.length > 0) process.stderr.on('error', () => {});
    for (const warning of warnings) process.stderr.write(`warning: ${warning}\n`);
    for (const stream of [process.stdin, process.stdout]) stream.on('error', this.exit);
    process.stdin.on('data', this.read).on('end', this.exit);
    for (const signal of SIGNALS) process.on(signal, this.interrupt);
    this.timer = setInterval(() => this.poll(), POLL_MS);
  }

  private readonly read = (chunk: Buffer): void => {
    this.unread = Buffer.concat([this.unread, chunk]);
    for (let end = this.unread.indexOf(NEWLINE); end !== -1; end = this.unread.indexOf(NEWLINE)) {
      let isValid = true;
      const messages = messagesFromClient(this.unread.toString('utf8', 0, end), () => (isValid = false));
      const [message] = messages;
      const mayAnswer = isValid && messages.length === 1 && process.stdout.writableLength < MAX_BYTES;
      const replies = message && mayAnswer && !this.hasConfigChanged() && this.answers.to(message);
      if (!replies) {
        void this.handOver(message);
        return;
      }
      for (const reply of replies) process.stdout.write(lineOf(reply));
      this.unread = this.unread.subarray(end + 1);
    }
    // The input may end without a newline, and it is too late to hand over then.
    if (this.unread.length > 0) void this.handOver();
  };

  private readonly exit = (): void => {
    this.leave();
    process.stdout.write('', () => process.exit(0));
  };

  private readonly interrupt = (signal: NodeJS.Signals): void => {
    this.leave();
    process.exit(128 + constants.signals[signal]);
  };

  private leave(): void {
    clearInterval(this.timer);
    this.report();
    this.records.withdraw();
  }

  private poll(): void {
    const stamp = this.stamp();
    // Wait for two equal polls in a row, because some editors empty a file before they write it.
    const isSaved = stamp === this.lastStamp;
    this.lastStamp = stamp;
    if (isSaved && (this.hasConfigChanged() || !this.isCatalogCurrent())) void this.handOver();
    else this.report();
  }

  private stamp(): string {
    return this.options.snapshot.files.map(stampOf).join();
  }

  private hasConfigChanged(): boolean {
    return this.stamp() !== this.firstStamp;
  }

  private isCatalogCurrent(): boolean {
    const { until, version, databases } = this.options.snapshot.catalog;
    return Date.now() < until && catalogVersion(this.records, databases) === version;
  }

  /** Tells `mcpfind status` and the usage report what the full server would. */
  private report(): void {
    const { answers, announced, options } = this;
    const { scopes, profile } = options.snapshot;
    const agent = (options.agent || answers.clientName || 'default').slice(0, 200);
    if (answers.hasListedTools && !this.isListingLogged && !process.env[PROBE_VARIABLE]) {
      const scope = scopes.at(-1) ?? '';
      this.records.addEvent({
        at: Date.now(),
        scope,
        agent,
        kind: 'listing',
        outcome: answers.quirks.defers,
        chars: 0,
      });
      this.isListingLogged = true;
    }
    const client = answers.hasListedTools ? agent : '';
    if (announced.agent === client && Date.now() < announced.at + HEARTBEAT_MS) return;
    const clients = client ? [client] : [];
    const proxy = { pid: process.pid, mode: 'stdio', started_at: this.startedAt, profile, clients, backends: [] };
    this.records.announce(scopes, proxy);
    this.announced = { agent: client, at: Date.now() };
  }

  /** `cause` is the message that could not be answered. It is put back, with all that follows it. */
  private async handOver(cause?: RpcMessage): Promise<void> {
    const { snapshot, files, runFullCommand } = this.options;
    clearInterval(this.timer);
    for (const stream of [process.stdin, process.stdout]) stream.off('error', this.exit);
    for (const signal of SIGNALS) process.off(signal, this.interrupt);
    process.stdin.pause().off('data', this.read).off('end', this.exit).unshift(this.unread);
    if (snapshot.model && cause?.params?.name === 'search_tools')
      (await import('../embedding/early-start.js')).startModelEarly(snapshot.model);
    if (this.announced.at > 0) this.records.withdraw();
    const { answers, isListingLogged } = this;
    const hasConfigChanged = (): boolean => configDigest(readFiles(snapshot.files)) !== snapshot.configDigest;
    offerHandover({ exchanges: answers.exchanges, isListingLogged, files, hasConfigChanged });
    runFullCommand();
  }
}
