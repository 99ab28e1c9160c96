import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../../errors/error.js';
import type { Tool } from '../../protocol/mcp.js';
import { ignore } from '../../util/async.js';
import { getOrCreate, isObject, type JsonObject, nestsDeeperThan } from '../../util/objects.js';
import { type Backend, type BackendContext, type BackendListing, LIST_KINDS, type ListKind } from '../backend.js';

/** The shortest time between refreshes, in case a backend announces changes nonstop. */
const MIN_INTERVAL_MS = 200;

/** One list of a backend. Refreshes run one at a time, and refreshes that are waiting merge into one. */
class LiveList<Item> {
  private items?: Item[];
  /** Resolves once every requested refresh has finished. */
  current: Promise<Item[]>;
  private queued = false;
  private isLoading = false;
  private refreshedAt = -Infinity;

  /** A failed refresh goes to `onError` and leaves the list as it was. A failed first fetch rejects. */
  constructor(
    private readonly fetch: () => Promise<Item[]>,
    private readonly onError: (error: unknown) => void,
  ) {
    this.current = this.load();
    this.current.catch(ignore);
  }

  get itemsIfCurrent(): Item[] | undefined {
    return this.queued || this.isLoading ? undefined : this.items;
  }

  /** Returns false if a refresh was already waiting. */
  refresh(): boolean {
    if (this.queued) return false;
    this.queued = true;
    this.current = this.current.then(() => this.fetchAgain());
    this.current.catch(ignore);
    return true;
  }

  private async fetchAgain(): Promise<Item[]> {
    const pause = this.refreshedAt + MIN_INTERVAL_MS - performance.now();
    if (pause > 0) await sleep(pause);
    this.refreshedAt = performance.now();
    this.queued = false;
    try {
      return await this.load();
    } catch (error) {
      this.onError(error);
      return this.items ?? [];
    }
  }

  private async load(): Promise<Item[]> {
    this.isLoading = true;
    this.items = await this.fetch().finally(() => {
      this.isLoading = false;
    });
    return this.items;
  }
}

const MAX_DEFINITION_DEPTH = 200;
/** Applies to every fetch except the first fetch of declared tools, which has the server's `startup_timeout`. */
const LIST_TIMEOUT_MS = 15_000;

/** Marks a list that could not be fetched, so that the stored list is not replaced with an empty one. */
const FAILED_LIST: JsonObject[] = [];

const KEY_OF: Record<ListKind, string> = {
  tools: 'name',
  prompts: 'name',
  resources: 'uri',
  resourceTemplates: 'uriTemplate',
};

const capabilityOf = (kind: ListKind): string => (kind === 'resourceTemplates' ? 'resources' : kind);

function asTool({ description, title, ...tool }: JsonObject): Tool {
  return {
    name: tool.name as string,
    ...(typeof title === 'string' && { title }),
    ...(typeof description === 'string' && { description }),
    ...tool,
    inputSchema: isObject(tool.inputSchema) ? tool.inputSchema : { type: 'object' },
  };
}

/** Keeps a running backend's tools, prompts and resources up to date. Malformed items are skipped. */
export class BackendLists {
  private readonly lists = new Map<ListKind, LiveList<JsonObject>>();
  private readonly byName = new WeakMap<Tool[], Map<string, Tool>>();

  constructor(
    private readonly backend: Backend,
    private readonly context: BackendContext,
  ) {
    for (const kind of LIST_KINDS) {
      const declared = Boolean(backend.info.capabilities[capabilityOf(kind)]);
      // Some servers have tools without declaring them.
      if (declared || kind === 'tools') this.lists.set(kind, this.createList(kind, declared && kind === 'tools'));
    }
  }

  async tools(): Promise<Map<string, Tool>> {
    return this.toolsByName((await this.current('tools')) as Tool[]);
  }

  /** Like `tools`, but without the wait. Returns undefined while a refresh is on its way. */
  toolsIfCurrent(): Map<string, Tool> | undefined {
    const tools = this.lists.get('tools')?.itemsIfCurrent;
    return tools && this.toolsByName(tools as Tool[]);
  }

  async listing(): Promise<BackendListing> {
    const lists = await Promise.all(LIST_KINDS.map(async (kind) => [kind, await this.current(kind)] as const));
    const { info } = this.backend;
    const given = lists.filter(([kind, items]) => items !== FAILED_LIST || kind === 'tools');
    const undeclaredCapabilities = ['roots', 'sampling', 'elicitation'].filter(
      (name) => info.era === 'legacy' && !this.context.capabilities[name],
    );
    return { tools: [], ...Object.fromEntries(given), info, undeclaredCapabilities };
  }

  /** Refreshes the lists of one capability, or all lists. Returns false if those refreshes were already waiting. */
  refresh(capability?: string): boolean {
    const lists = [...this.lists].filter(([kind]) => !capability || capabilityOf(kind) === capability);
    return lists.map(([, list]) => list.refresh()).includes(true);
  }

  private toolsByName(tools: Tool[]): Map<string, Tool> {
    return getOrCreate(this.byName, tools, () => new Map(tools.map((tool) => [tool.name, tool])));
  }

  private async current(kind: ListKind): Promise<JsonObject[]> {
    return this.lists.get(kind)?.current ?? [];
  }

  private createList(kind: ListKind, isRequired: boolean): LiveList<JsonObject> {
    const { context } = this;
    const logFailure = (error: unknown): void =>
      context.log.info(`Server "${context.server.name}" did not list its ${kind}: ${reasonOf(error)}`);
    let first = true;
    const fetch = async (): Promise<JsonObject[]> => {
      const isFirst = first;
      first = false;
      try {
        const signal = isFirst && isRequired ? context.signal : AbortSignal.timeout(LIST_TIMEOUT_MS);
        return this.validItems(kind, await this.backend.list(kind, signal));
      } catch (error) {
        // If mcpfind stopped the backend, the fetch must fail. An empty result would erase the stored list.
        context.signal.throwIfAborted();
        if (isRequired || !isFirst) throw error;
        logFailure(error);
        return FAILED_LIST;
      }
    };
    return new LiveList(fetch, logFailure);
  }

  private validItems(kind: ListKind, items: JsonObject[]): JsonObject[] {
    const unique = new Map<string, JsonObject>();
    let skipped = 0;
    for (const item of items) {
      const key = item[KEY_OF[kind]];
      if (typeof key !== 'string' || !key || nestsDeeperThan(item, MAX_DEFINITION_DEPTH)) skipped++;
      else if (!unique.has(key)) unique.set(key, kind === 'tools' ? asTool(item) : item);
    }
    if (skipped > 0) {
      const why = `no ${KEY_OF[kind]}, or more than ${MAX_DEFINITION_DEPTH} levels of nesting`;
      this.context.log.warn(
        `Server "${this.context.server.name}": ${skipped} of its ${kind} are left out (${why}). Tell its author.`,
      );
    }
    return [...unique.values()];
  }
}
