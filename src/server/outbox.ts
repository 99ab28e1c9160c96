import type { Writable } from 'node:stream';
import { findPaths } from '../config/paths.js';
import { lineOf } from '../protocol/framing.js';
import { META } from '../protocol/versions.js';
import { type Deferred, deferred } from '../util/async.js';
import { asObject, asScalar, asString, type JsonObject } from '../util/objects.js';
import { Spool } from '../util/spool.js';

const MIB = 2 ** 20;
/** The unread output that may wait in memory, for all streams together. An HTTP client has a stream for each call. */
const MAX_BUFFERED_IN_PROCESS = 32 * MIB;
/** Each stream may always buffer this much, so that other clients' unread output doesn't slow its small messages. */
const CHUNK_BYTES = 64 * 1024;
/** Counts the log messages that a notice stands for, so that the count stays right if the notice is dropped too. */
const DROPPED_KEY = 'mcpfind/dropped';

let bufferedInProcess = 0;

interface OutboxLimits {
  /** Once this many bytes wait in memory, further messages go to the disk. */
  bufferBytes: number;
  /** Notifications are thinned once this many bytes of them have had to wait on disk. */
  notificationBytes: number;
  /** With this many bytes on disk, the outbox is full. */
  spoolBytes: number;
}

const LIMITS: OutboxLimits = { bufferBytes: 4 * MIB, notificationBytes: 16 * MIB, spoolBytes: 256 * MIB };

type Data = string | Uint8Array;

/** Returns a key that is equal for notifications of which the latest makes the earlier ones needless. */
function replacementKey({ method, params }: JsonObject): string | undefined {
  if (method === 'notifications/progress') return `progress ${JSON.stringify(asObject(params).progressToken)}`;
  if (!/^notifications\/(\w+\/list_changed|resources\/updated)$/.test(asString(method))) return undefined;
  const { uri, _meta } = asObject(params);
  return `${method} ${asString(uri)} ${asScalar(asObject(_meta)[META.subscriptionId])}`;
}

/** The notice has at least the level of the dropped message, so that it passes the client's log level too. */
function droppedNotice(count: number, level: string): JsonObject {
  const params = {
    level: ['error', 'critical', 'alert', 'emergency'].includes(level) ? level : 'warning',
    logger: 'mcpfind',
    data: `mcpfind dropped ${count} log ${count === 1 ? 'message' : 'messages'}, because this client was not reading.`,
    _meta: { [DROPPED_KEY]: count },
  };
  return { jsonrpc: '2.0', method: 'notifications/message', params };
}

/**
 * Writes messages to a client in order, with bounded memory: what the client doesn't read in time waits on disk.
 * Pausing the backend instead would stop its other clients, and would let calls time out.
 */
export class Outbox {
  private readonly spool = new Spool(() => findPaths().cache);
  /** The bytes that the stream has taken but not yet sent. */
  private buffered = 0;
  private notificationBytes = 0;
  private readonly latest = new Map<string, Data>();
  private dropped?: { count: number; level: string };
  private caughtUp?: Deferred<void>;
  private isClosed = false;

  /** `format` serializes a message that the outbox itself creates. */
  constructor(
    readonly output: Writable,
    private readonly format: (message: JsonObject) => string = lineOf,
    private readonly limits = LIMITS,
  ) {
    output.on('close', () => this.close()).on('error', () => this.close());
  }

  /** Whether the client is so far behind that no new work should start for it. `send` still loses no result. */
  get isFull(): boolean {
    return this.spool.size >= this.limits.spoolBytes || this.spool.usesMemory;
  }

  /** `message` returns the message in `data`, if there is one. It is called only while the client is behind. */
  send(data: Data, message?: () => unknown): void {
    if (this.isClosed) return;
    if (this.spool.size > 0 && this.thin(data, asObject(message?.()))) return;
    this.releaseThinned();
    this.enqueue(data);
    this.refill();
  }

  /** Resolves when nothing waits on disk any more, or the stream has closed. */
  async drained(): Promise<void> {
    if (this.spool.size === 0) return;
    this.caughtUp ??= deferred();
    await this.caughtUp.promise;
  }

  /** Returns true if the message is a notification that is now held back or dropped. */
  private thin(data: Data, message: JsonObject): boolean {
    const key = replacementKey(message);
    if (!key && message.method !== 'notifications/message') return false;
    this.notificationBytes += data.length;
    if (this.notificationBytes <= this.limits.notificationBytes && !this.spool.usesMemory) return false;
    if (key) this.latest.set(key, data);
    else {
      const { level, _meta } = asObject(message.params);
      const count = (this.dropped?.count ?? 0) + (Number(asScalar(asObject(_meta)[DROPPED_KEY])) || 1);
      this.dropped = { count, level: asString(level) };
    }
    return true;
  }

  /** Runs before any other message is queued, so that a call's last progress still comes before its result. */
  private releaseThinned(): void {
    if (this.latest.size === 0 && !this.dropped) return;
    for (const data of this.latest.values()) this.enqueue(data);
    if (this.dropped) this.enqueue(this.format(droppedNotice(this.dropped.count, this.dropped.level)));
    this.latest.clear();
    this.dropped = undefined;
  }

  private enqueue(data: Data): void {
    const hasRoom =
      this.buffered < this.limits.bufferBytes && bufferedInProcess + data.length <= MAX_BUFFERED_IN_PROCESS;
    if (this.spool.size === 0 && (hasRoom || this.buffered + data.length <= CHUNK_BYTES)) this.write(data);
    else this.spool.push(data);
  }

  private write(data: Data): void {
    const { length } = data;
    this.countBuffered(length);
    this.output.write(data, (error) => {
      if (error || this.isClosed) return this.close();
      this.countBuffered(-length);
      this.refill();
    });
  }

  /** Moves bytes from the disk to the stream as fast as the client reads them. */
  private refill(): void {
    try {
      while (this.spool.size > 0 && this.buffered < CHUNK_BYTES) {
        this.write(this.spool.shift(CHUNK_BYTES));
        if (this.spool.size === 0) this.releaseThinned();
      }
    } catch (error) {
      // The stream can't go on after a gap. Ending it tells the client that answers are missing.
      this.output.destroy(error as Error);
      this.close();
    }
    if (this.spool.size > 0) return;
    this.notificationBytes = 0;
    this.caughtUp?.resolve();
    this.caughtUp = undefined;
  }

  private countBuffered(bytes: number): void {
    this.buffered += bytes;
    bufferedInProcess += bytes;
  }

  private close(): void {
    this.isClosed = true;
    this.countBuffered(-this.buffered);
    this.spool.clear();
    this.latest.clear();
    this.caughtUp?.resolve();
  }
}
