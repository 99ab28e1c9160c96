import type { ResultStorage } from '../../store/state.js';
import { countCodePoints } from '../../util/text-size.js';

/** Stores full results for `read_result`. It is bound to one owner, who can't read the results of another. */
export class ResultStore {
  constructor(
    private readonly store: ResultStorage,
    private readonly owner: string,
  ) {}

  async put(text: string): Promise<{ id: string; chars: number }> {
    return { id: await this.store.save(this.owner, text), chars: countCodePoints(text) };
  }

  get(id: string): Promise<string | undefined> {
    return this.store.read(this.owner, id);
  }
}
