import type { Peer } from '../../backends/backend.js';
import type { ResultStorage } from '../../store/state.js';
import { countCodePoints } from '../../util/text-size.js';

/** Stores full results for `read_result`. A result belongs to a client's key or user, and no other can read it. */
export class ResultStore {
  constructor(private readonly store: ResultStorage) {}

  async put({ key = '' }: Peer, text: string): Promise<{ id: string; chars: number }> {
    return { id: await this.store.save(key, text), chars: countCodePoints(text) };
  }

  get({ key = '' }: Peer, id: string): Promise<string | undefined> {
    return this.store.read(key, id);
  }
}
