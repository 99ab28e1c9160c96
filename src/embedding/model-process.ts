import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { McpfindError } from '../errors/error.js';
import { type Deferred, deferred } from '../util/async.js';
import { adoptOrSpawn, type Purpose } from './early-start.js';
import { type Job, type ModelToRun, REPLY_FD, type Reply } from './runner/protocol.js';

/**
 * Sends jobs to the process in `runner/`, and matches its replies to them. A thread would not do: onnxruntime can't be
 * unloaded or loaded twice, so over 30 MB would stay in use after the model was released.
 */
export class ModelProcess {
  hasEnded = false;
  private readonly child: ChildProcess;
  private readonly replies?: Socket;
  private readonly waiting: Deferred<string[]>[] = [];
  private unread = '';

  constructor(model: ModelToRun, purpose: Purpose) {
    this.child = adoptOrSpawn(model, purpose);
    this.child.on('error', (error) => this.fail(error));
    this.child.on('close', (code, signal) => this.fail(new Error(`its process ended with ${signal ?? code}`)));
    // A process that could not be started may have no pipes.
    this.replies = this.child.stdio?.[REPLY_FD] as Socket | undefined;
    this.replies?.setEncoding('utf8').on('data', (text: string) => this.receive(text));
  }

  run(job: Job): Promise<string[]> {
    const reply = deferred<string[]>();
    if (this.waiting.push(reply) === 1) this.keepAlive('ref');
    this.child.stdin?.write(`${JSON.stringify(job)}\n`);
    return reply.promise;
  }

  /** The process ends once it has done the jobs that it was given. */
  end(): void {
    this.hasEnded = true;
    this.child.stdin?.end();
  }

  private keepAlive(method: 'ref' | 'unref'): void {
    this.child[method]();
    this.replies?.[method]();
  }

  private receive(text: string): void {
    const lines = (this.unread + text).split('\n');
    this.unread = lines.pop() as string;
    for (const line of lines) {
      const reply: Reply = JSON.parse(line);
      const waiter = this.waiting.shift();
      if ('output' in reply) waiter?.resolve(reply.output);
      else waiter?.reject(reply.isExplained ? new McpfindError('model', reply.error) : new Error(reply.error));
    }
    if (this.waiting.length === 0) this.keepAlive('unref');
  }

  private fail(error: Error): void {
    this.hasEnded = true;
    for (const waiter of this.waiting.splice(0)) waiter.reject(error);
  }
}
