import { randomBytes } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { messageOf } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { parseJson, stringifyJson } from '../../protocol/json.js';
import type { Bus } from '../state.js';
import { CHANNEL, type Postgres } from './database.js';

/** A notification has at most 8,000 bytes. Those of one statement arrive together, in order. */
const PART_CHARS = 7900;

/** Sends messages with `NOTIFY`. The messages that wait while a statement runs all go into the next one. */
export class PostgresBus implements Bus {
  readonly id = randomBytes(6).toString('hex');
  private readonly topics = new EventEmitter().setMaxListeners(0);
  private waiting?: { messages: string[]; sent: Promise<boolean> };
  private last = Promise.resolve(true);
  private received: string[] = [];

  constructor(
    private readonly postgres: Postgres,
    private readonly log: Logger,
  ) {
    postgres.on('notification', (payload) => this.guard(() => this.receive(payload)));
  }

  publish(topic: string, message: object): Promise<boolean> {
    const json = stringifyJson([topic, message]);
    if (!this.waiting) {
      this.last = this.last.then(() => this.sendWaiting());
      this.waiting = { messages: [], sent: this.last };
    }
    this.waiting.messages.push(json);
    return this.waiting.sent;
  }

  subscribe<T>(topic: string, receive: (message: T) => void): () => void {
    const listener = (message: T): void => this.guard(() => receive(message));
    this.topics.on(topic, listener);
    return () => this.topics.off(topic, listener);
  }

  onReconnect(catchUp: () => void): () => void {
    const listener = (): void => this.guard(catchUp);
    this.postgres.on('up', listener);
    return () => this.postgres.off('up', listener);
  }

  whileCutOff(giveUp: (error: Error) => void): () => void {
    this.postgres.on('stillDown', giveUp);
    return () => this.postgres.off('stillDown', giveUp);
  }

  /** Resolves when the messages so far have been sent. */
  async flush(): Promise<void> {
    await this.last;
  }

  private async sendWaiting(): Promise<boolean> {
    const text = Buffer.from(`[${this.waiting?.messages.join()}]`).toString('base64');
    this.waiting = undefined;
    const count = Math.ceil(text.length / PART_CHARS);
    const part = (at: number): string => text.slice(at * PART_CHARS, (at + 1) * PART_CHARS);
    const payloads = Array.from({ length: count }, (_, at) => `${this.id} ${at} ${count} ${part(at)}`);
    const sql = 'SELECT count(pg_notify($1, payload)) FROM unnest($2::text[]) AS payload';
    return this.postgres.query(sql, CHANNEL, payloads).then(
      () => true,
      () => false,
    );
  }

  private receive(payload: string): void {
    const [sender, at, count, part = ''] = payload.split(' ');
    if (sender === this.id) return;
    if (at === '0') this.received = [];
    if (this.received.push(part) !== Number(count)) return;
    const json = Buffer.from(this.received.splice(0).join(''), 'base64').toString();
    for (const [topic, message] of parseJson(json) as [string, unknown][]) this.topics.emit(topic, message);
  }

  /** One bad message must not end the process, or keep the next messages from their listeners. */
  private guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.log.warn(`A message from another replica could not be handled: ${messageOf(error)}`);
    }
  }
}
