import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makePrivateFolder } from '../util/files.js';
import { isAlive } from '../util/process.js';
import type { Event } from './events.js';
import { EXPIRY_MS } from './proxies.js';

/** None of these files is worth a failure. One may also be half written, or be removed by another process. */
function attempt<T>(work: () => T): T[] {
  try {
    return [work()];
  } catch {
    return [];
  }
}

/**
 * The small files through which a process on standby, which opens no database, exchanges news with the others: that it
 * runs, that its client has listed the tools, and that the catalog has changed.
 */
export class StandbyRecords {
  private readonly folder: string;

  constructor(stateFolder: string) {
    this.folder = join(stateFolder, 'standby');
  }

  /** A value that changes with each `markCatalogChanged`. */
  get catalogMark(): string {
    const path = join(this.folder, 'catalog');
    return (existsSync(path) && attempt(() => readFileSync(path, 'utf8'))[0]) || '';
  }

  markCatalogChanged(): void {
    this.write('catalog', randomUUID());
  }

  /** Must be repeated as often as a heartbeat. */
  announce(scopes: string[], state: object): void {
    this.write(`${process.pid}.proxy`, { scopes, state });
  }

  withdraw(): void {
    attempt(() => unlinkSync(join(this.folder, `${process.pid}.proxy`)));
  }

  /** Returns the announced state of each process on standby that has one of these scopes. */
  running<State>(wanted: string[]): State[] {
    const records = this.readAll<{ scopes: string[]; state: State }>('.proxy', (path, pid) => {
      if (!isAlive(pid)) unlinkSync(path);
      return statSync(path).mtimeMs > Date.now() - EXPIRY_MS;
    });
    return records.filter(({ scopes }) => scopes.some((scope) => wanted.includes(scope))).map(({ state }) => state);
  }

  addEvent(event: Event): void {
    this.write(`${randomUUID()}.event`, event);
  }

  /** Returns each event once, to whichever process manages to delete its file. */
  takeEvents(): Event[] {
    return this.readAll('.event', (path) => {
      unlinkSync(path);
      return true;
    });
  }

  /** `keep` is called after a file was read. */
  private readAll<T>(extension: string, keep: (path: string, pid: number) => boolean): T[] {
    const names = existsSync(this.folder) ? attempt(() => readdirSync(this.folder)).flat() : [];
    const read = (name: string): T[] => {
      const path = join(this.folder, name);
      const record: T = JSON.parse(readFileSync(path, 'utf8'));
      return keep(path, Number.parseInt(name, 10)) ? [record] : [];
    };
    return names.filter((name) => name.endsWith(extension)).flatMap((name) => attempt(() => read(name)).flat() as T[]);
  }

  private write(name: string, value: unknown): void {
    attempt(() => {
      makePrivateFolder(this.folder);
      writeFileSync(join(this.folder, name), JSON.stringify(value), { mode: 0o600 });
    });
  }
}
