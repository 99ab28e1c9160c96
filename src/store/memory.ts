// What replicas share through PostgreSQL, a single process keeps in memory.

import { ignore } from '../util/async.js';
import { BoundedMap, getOrCreate } from '../util/objects.js';
import { RateWindow } from '../util/rate.js';
import type { Bus, RateStore, RecordStore } from './state.js';

const MAX_ENTRIES = 100_000;

export class MemoryRecords implements RecordStore {
  private readonly records = new BoundedMap<string, { json: string; until: number }>(MAX_ENTRIES);

  async put(kind: string, id: string, value: object, lifetimeMs: number): Promise<void> {
    this.records.set(`${kind} ${id}`, { json: JSON.stringify(value), until: Date.now() + lifetimeMs });
  }

  async get<T>(kind: string, id: string): Promise<T | undefined> {
    return this.read(kind, id);
  }

  async take<T>(kind: string, id: string): Promise<T | undefined> {
    const value = this.read<T>(kind, id);
    this.records.delete(`${kind} ${id}`);
    return value;
  }

  async update<T extends object>(
    kind: string,
    id: string,
    change: (value: T) => T,
    lifetimeMs: number,
  ): Promise<T | undefined> {
    const before = this.read<T>(kind, id);
    const after = before && change(before);
    if (after) await this.put(kind, id, after, lifetimeMs);
    return after;
  }

  private read<T>(kind: string, id: string): T | undefined {
    const record = this.records.get(`${kind} ${id}`);
    return record && Date.now() < record.until ? JSON.parse(record.json) : undefined;
  }
}

export class MemoryRates implements RateStore {
  private readonly windows = new BoundedMap<string, RateWindow>(MAX_ENTRIES);

  async take(key: string, count: number, limit: number): Promise<number> {
    const window = this.windowOf(key);
    return window.take(count, limit) ? 0 : Math.max(1, window.waitMs);
  }

  /** Counts requests that were allowed elsewhere. */
  add(key: string, count: number): void {
    this.windowOf(key).take(count, Infinity);
  }

  private windowOf(key: string): RateWindow {
    return getOrCreate(this.windows, key, () => new RateWindow());
  }
}

export const NO_BUS: Bus = {
  id: '',
  publish: async () => true,
  subscribe: () => ignore,
  onReconnect: () => ignore,
  whileCutOff: () => ignore,
};
