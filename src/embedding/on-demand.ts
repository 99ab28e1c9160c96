import { timerDelay } from '../util/async.js';
import type { Purpose } from './early-start.js';
import { ModelProcess } from './model-process.js';
import type { Job, ModelToRun } from './runner/protocol.js';

/** Keeps a model's process running while it is needed: starts it for a job, and ends it when it has been idle. */
export class OnDemandModel {
  private process?: ModelProcess;
  private timer?: NodeJS.Timeout;
  private jobs = 0;

  constructor(
    private readonly purpose: Purpose,
    /** Returns the model once its files are in place. `afterFailure` asks to check them in full. */
    private readonly prepare: (afterFailure: boolean) => Promise<ModelToRun>,
    private idleSeconds: number,
  ) {}

  /** A failed job is tried once more, since the process may have been killed, or a file damaged. */
  async run(job: Job): Promise<string[]> {
    this.jobs++;
    try {
      for (let isRetry = false; ; isRetry = true) {
        // With a running process, the job is sent synchronously, so the caller's own work overlaps with the job.
        const process = this.running() ?? this.start(await this.prepare(isRetry));
        try {
          return await process.run(job);
        } catch (error) {
          process.end();
          if (isRetry) throw error;
        }
      }
    } finally {
      this.jobs--;
      this.timer?.refresh();
    }
  }

  /** Starts the process if it isn't running, and counts as a use. */
  async warmUp(): Promise<void> {
    if (!this.running()) this.start(await this.prepare(false));
    this.timer?.refresh();
  }

  /** Sets how long the process may be idle, from now on. `Infinity` keeps it. */
  releaseAfter(seconds: number): void {
    if (seconds === this.idleSeconds) return;
    this.idleSeconds = seconds;
    this.setTimer();
  }

  private running(): ModelProcess | undefined {
    return this.process?.hasEnded ? undefined : this.process;
  }

  private start(model: ModelToRun): ModelProcess {
    // Another job may have started the process while this one waited for the files.
    this.process = this.running() ?? new ModelProcess(model, this.purpose);
    this.setTimer();
    return this.process;
  }

  private setTimer(): void {
    clearTimeout(this.timer);
    const release = (): unknown => this.jobs === 0 && this.process?.end();
    this.timer = setTimeout(release, timerDelay(this.idleSeconds)).unref();
  }
}
