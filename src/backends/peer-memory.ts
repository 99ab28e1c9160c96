import { BoundedMap, getOrCreate } from '../util/objects.js';
import type { Peer } from './backend.js';

const MAX_ENTRIES = 10_000;

export interface MemoryEntry {
  key: string;
  value: string;
  /** Whether a replica that starts later must know it too. */
  lasts?: boolean;
}

/** What mcpfind remembers about one client, such as its approvals. The replicas of a gateway share it. */
export class PeerMemory {
  /** Tells the other replicas of a new entry. It never rejects. */
  share?: (entry: MemoryEntry) => Promise<unknown>;
  private readonly values = new BoundedMap<string, string>(MAX_ENTRIES);

  get(key: string): string | undefined {
    return this.values.get(key);
  }

  async set(entry: MemoryEntry): Promise<void> {
    if (this.get(entry.key) === entry.value) return;
    this.receive(entry);
    await this.share?.(entry);
  }

  /** Takes an entry from another replica. */
  receive({ key, value }: MemoryEntry): void {
    this.values.set(key, value);
  }
}

const memories = new WeakMap<Peer, PeerMemory>();

export const memoryOf = (peer: Peer): PeerMemory => getOrCreate(memories, peer, () => new PeerMemory());

export const setMemory = (peer: Peer, memory: PeerMemory): unknown => memories.set(peer, memory);
