import { existsSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { removeFile, retryWhileLocked, writeAtomically } from '../util/files.js';
import type { LeaseStore } from './leases.js';
import type { LoginChange, LoginStore } from './state.js';

const LOCK_MS = 60_000;
const LOCK_POLL_MS = 25;

/** Stores logins outside the databases, each in its own file with mode 600. */
export class LoginFiles implements LoginStore {
  private readonly updates = new Set<Promise<unknown>>();

  constructor(
    private readonly folder: string,
    private readonly leases: LeaseStore,
  ) {}

  async read(id: string): Promise<string | undefined> {
    try {
      return retryWhileLocked(() => readFileSync(this.pathOf(id), 'utf8'));
    } catch {
      // A missing file and an unreadable file both mean that a new login is needed.
      return undefined;
    }
  }

  update(id: string, change: LoginChange): Promise<void> {
    return this.locked(id, async () => {
      const json = await change(await this.read(id));
      if (json !== undefined) writeAtomically(this.pathOf(id), json);
    });
  }

  async delete(id: string): Promise<boolean> {
    const existed = existsSync(this.pathOf(id));
    await this.locked(id, async () => removeFile(this.pathOf(id)));
    return existed;
  }

  async requireWritable(): Promise<void> {}

  async flush(): Promise<void> {
    await Promise.allSettled(this.updates);
  }

  ids(): string[] {
    return existsSync(this.folder) ? readdirSync(this.folder) : [];
  }

  changedAt(id: string): number {
    return Math.floor(statSync(this.pathOf(id)).mtimeMs);
  }

  /** Gives a login another id. If that id already has a login, that login is kept. */
  move(from: string, to: string): void {
    const [old, target] = [this.pathOf(from), this.pathOf(to)];
    if (!existsSync(old)) return;
    try {
      // Delete the duplicate. Otherwise it would be moved in after a logout, and undo the logout.
      if (existsSync(target)) removeFile(old);
      else retryWhileLocked(() => renameSync(old, target));
    } catch (error) {
      // Another process may have moved the file first.
      if (existsSync(old)) throw error;
    }
  }

  private async locked(id: string, work: () => Promise<void>): Promise<void> {
    const tracked = (): Promise<void> => {
      const running = work().finally(() => this.updates.delete(running));
      this.updates.add(running);
      return running;
    };
    // Earlier releases take the same lease.
    const lease = `login ${id.replace(/\.json$/, '')}`;
    while (!(await this.leases.tryWith(lease, LOCK_MS, tracked))) await sleep(LOCK_POLL_MS);
  }

  private pathOf(id: string): string {
    return join(this.folder, id);
  }
}
