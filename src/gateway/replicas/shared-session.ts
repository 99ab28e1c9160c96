import { type MemoryEntry, memoryOf } from '../../backends/peer-memory.js';
import { HttpError, type Incoming } from '../../http/listener.js';
import { MessageStream } from '../../http/message-stream.js';
import { stringifyJson } from '../../protocol/json.js';
import { isRequest, type RpcMessage, type RpcRequest, type Send } from '../../protocol/mcp.js';
import type { Runtime, ServerMode } from '../../server/mode.js';
import { proxyMode } from '../../server/proxy-mode.js';
import type { Store } from '../../store/store.js';
import { ignore } from '../../util/async.js';
import { asString, digest } from '../../util/objects.js';
import { LegacySession, type SessionFormat } from '../legacy-session.js';
import { Reply } from '../reply.js';
import { IDLE_MS } from '../sessions.js';
import { eventIdFor, responseAfter } from './broken-streams.js';
import { publishUntilConfirmed, subscribeAndConfirm } from './confirmed.js';
import { sharedMemories } from './shared-memory.js';

const KIND = 'session';
const RENEW_MS = 5 * 60_000;
const LIFETIME_MS = IDLE_MS + RENEW_MS;
const MAX_CHANGES = 1000;
const MAX_CHANGE_CHARS = 64 * 1024;

/** What has happened in a session that every replica must know: a request with a lasting effect, or an approval. */
type Change = { request: RpcRequest; entry?: undefined } | { request?: undefined; entry: MemoryEntry };

interface SessionRecord {
  format: SessionFormat;
  /** A later change replaces an earlier one with the same key. */
  changes: Record<string, Change>;
}

/** The messages between the replicas that know a session. */
type SessionEvent =
  { kind: 'change'; change: Change } | { kind: 'toClient'; message: RpcMessage } | { kind: 'streamOpened' | 'ended' };

export interface SharedSessionOptions {
  /** Includes the key and the path, so that the session can't be used with others. */
  id: string;
  mode: ServerMode;
  runtime: Runtime;
  store: Store;
  /** Ends the session on this replica. */
  drop(): void;
}

function lastingKey({ method, params }: RpcRequest): string | undefined {
  if (method === 'resources/subscribe' || method === 'resources/unsubscribe')
    return `resource ${digest(asString(params?.uri))}`;
  return method === 'logging/setLevel' ? method : undefined;
}

const keyOf = ({ request, entry }: Change): string => (request ? (lastingKey(request) ?? request.method) : entry.key);

/** Drops the oldest changes beyond the limit, but never the first, which is `initialize`. */
function withChange({ format, changes }: SessionRecord, change: Change): SessionRecord {
  const entries = Object.entries({ ...changes, [keyOf(change)]: change });
  return { format, changes: Object.fromEntries(entries.toSpliced(1, Math.max(0, entries.length - MAX_CHANGES))) };
}

/** A session that any replica can serve. Each has a copy, which it builds from a record and keeps current by the bus. */
export class SharedSession extends LegacySession {
  private readonly topic: string;
  private readonly cleanups: (() => void)[];
  /** The changes that this copy has applied, as JSON by their keys. */
  private readonly applied = new Map<string, string>();
  private renewedAt = 0;

  /** Stores a new session, before its `initialize` is answered. */
  static async create(
    options: SharedSessionOptions,
    request: RpcRequest,
    format: SessionFormat,
  ): Promise<SharedSession> {
    if (stringifyJson(request).length > MAX_CHANGE_CHARS)
      throw new HttpError(413, `"initialize" may have at most ${MAX_CHANGE_CHARS / 1024} KiB. Send less in it.`);
    const record: SessionRecord = { format, changes: { initialize: { request } } };
    await options.store.records.put(KIND, options.id, record, LIFETIME_MS);
    const session = new SharedSession(options, format);
    session.renewedAt = Date.now();
    session.catchUp(record);
    // This counts the session in the call log, even if its later requests all go to other replicas.
    if (options.mode === proxyMode) session.connection.replay({ jsonrpc: '2.0', id: 0, method: 'tools/list' });
    return session;
  }

  /** Returns undefined if no replica has such a session. */
  static async find(options: SharedSessionOptions): Promise<SharedSession | undefined> {
    const record = await options.store.records.get<SessionRecord>(KIND, options.id);
    if (!record) return undefined;
    const session = new SharedSession(options, record.format);
    session.connection.session.startOnce('logged', () => ignore);
    session.catchUp(record);
    return session;
  }

  private constructor(
    private readonly options: SharedSessionOptions,
    format: SessionFormat,
  ) {
    super(options.mode, options.runtime, format, options.store.bus.id);
    const { bus } = options.store;
    this.topic = `session ${digest(options.id)}`;
    sharedMemories(bus).attach(this.connection.session, digest(options.id), (entry) => this.store({ entry }));
    const timer = setInterval(() => this.hasStream && this.renew(), RENEW_MS).unref();
    this.cleanups = [
      bus.subscribe<SessionEvent>(this.topic, (event) => this.onEvent(event)),
      subscribeAndConfirm<RpcMessage>(bus, `${this.topic} from client`, (message) => this.takeFromClient(message)),
      bus.onReconnect(() => this.renew()),
      bus.whileCutOff((error) => this.connection.session.dropQuestions(error)),
      () => clearInterval(timer),
    ];
  }

  override async post(incoming: Incoming, messages: RpcMessage[]): Promise<void> {
    if (Date.now() > this.renewedAt + RENEW_MS) this.renew();
    for (const message of messages.filter((message) => this.concernsOtherReplicas(message)))
      void publishUntilConfirmed(this.options.store.bus, `${this.topic} from client`, message);
    await super.post(incoming, messages);
  }

  /** The replica that has the stream watches the lists, so that the client hears of each change once. */
  override openStream(incoming: Incoming): void {
    const response = responseAfter(incoming.headers['last-event-id']);
    if (response) {
      new MessageStream(incoming.out, 0).end(response);
      return;
    }
    super.openStream(incoming);
    void this.publish({ kind: 'streamOpened' });
    for (const method of Object.keys(this.options.mode.handlers).filter((method) => method.endsWith('/list')))
      this.connection.replay({ jsonrpc: '2.0', id: 0, method });
  }

  override async end(): Promise<void> {
    await this.options.store.records.take(KIND, this.options.id);
    await this.publish({ kind: 'ended' });
  }

  override close(): void {
    for (const cleanUp of this.cleanups) cleanUp();
    super.close();
  }

  /** A lasting request is answered only once the other replicas know of it. */
  protected override deliver(message: RpcMessage, send: Send): void {
    const isLasting = isRequest(message) && lastingKey(message);
    const sendAfterSharing: Send = (reply) => {
      if (reply.method !== undefined || reply.error) send(reply);
      else void this.share({ request: message as RpcRequest }).then(() => send(reply));
    };
    super.deliver(message, isLasting ? sendAfterSharing : send);
  }

  protected override replyTo(incoming: Incoming, requests: RpcRequest[]): Reply {
    const eventId = eventIdFor(requests, incoming.headers['mcp-protocol-version']);
    return new Reply(incoming, requests, this.format, { eventId });
  }

  protected override push(message: RpcMessage): void {
    if (this.hasStream) super.push(message);
    else if (!message.method?.endsWith('/list_changed')) void this.publish({ kind: 'toClient', message });
  }

  private concernsOtherReplicas(message: RpcMessage): boolean {
    const belongsToCall = message.method === undefined || message.method === 'notifications/cancelled';
    return belongsToCall ? !this.connection.awaits(message) : message.method === 'notifications/roots/list_changed';
  }

  /** Returns false if the message belongs to a call that doesn't run here. */
  private takeFromClient(message: RpcMessage): boolean {
    const isForHere = this.connection.awaits(message) || message.method === 'notifications/roots/list_changed';
    if (isForHere) super.deliver(message, ignore);
    return isForHere;
  }

  private publish(event: SessionEvent): Promise<boolean> {
    return this.options.store.bus.publish(this.topic, event);
  }

  private onEvent(event: SessionEvent): void {
    if (event.kind === 'change') this.apply(event.change);
    else if (event.kind === 'toClient') this.hasStream && super.push(event.message);
    else if (event.kind === 'streamOpened') this.closeStream();
    else this.options.drop();
  }

  private async share(change: Change): Promise<void> {
    if (await this.store(change)) await this.publish({ kind: 'change', change });
  }

  /** Returns false if the change is too large or the database is down. It then holds only on this replica. */
  private async store(change: Change): Promise<boolean> {
    const { id, store } = this.options;
    const json = stringifyJson(change);
    const add = (record: SessionRecord): SessionRecord => withChange(record, change);
    if (json.length > MAX_CHANGE_CHARS || !(await store.records.update(KIND, id, add, LIFETIME_MS).catch(ignore)))
      return false;
    this.applied.set(keyOf(change), json);
    return true;
  }

  private apply(change: Change): void {
    if (change.entry) memoryOf(this.connection.session).receive(change.entry);
    else {
      this.applied.set(keyOf(change), stringifyJson(change));
      this.connection.replay(change.request);
    }
  }

  private catchUp({ changes }: SessionRecord): void {
    for (const [key, change] of Object.entries(changes))
      if (this.applied.get(key) !== stringifyJson(change)) this.apply(change);
  }

  /** Extends the record's life, and takes from it what this replica may have missed. */
  private renew(): void {
    const { id, store, drop } = this.options;
    this.renewedAt = Date.now();
    store.records
      .update<SessionRecord>(KIND, id, (record) => record, LIFETIME_MS)
      .then((record) => (record ? this.catchUp(record) : drop()), ignore);
  }
}
