import type { Peer } from '../../backends/backend.js';
import { type MemoryEntry, PeerMemory, setMemory } from '../../backends/peer-memory.js';
import type { Bus } from '../../store/state.js';
import { BoundedMap, getOrCreate } from '../../util/objects.js';

const TOPIC = 'memory';
const MAX_CLIENTS = 20_000;

/** Keeps what all replicas remember about their clients, also about those that this replica has not met yet. */
class SharedMemories {
  private readonly byClient = new BoundedMap<string, PeerMemory>(MAX_CLIENTS);

  constructor(private readonly bus: Bus) {
    bus.subscribe<{ client: string; entry: MemoryEntry }>(TOPIC, ({ client, entry }) => this.of(client).receive(entry));
  }

  /** `client` identifies the peer on all replicas. `store` saves an entry for the replicas that start later. */
  attach(peer: Peer, client: string, store?: (entry: MemoryEntry) => Promise<unknown>): void {
    const memory = this.of(client);
    memory.share = async (entry) => {
      if (entry.lasts) await store?.(entry);
      await this.bus.publish(TOPIC, { client, entry });
    };
    setMemory(peer, memory);
  }

  private of(client: string): PeerMemory {
    return getOrCreate(this.byClient, client, () => new PeerMemory());
  }
}

const byBus = new WeakMap<Bus, SharedMemories>();

/** The first call starts listening to the other replicas. */
export const sharedMemories = (bus: Bus): SharedMemories => getOrCreate(byBus, bus, () => new SharedMemories(bus));
