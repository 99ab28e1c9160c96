import type { ServerConfig } from '../config/server.js';
import { hasCode, messageOf } from '../errors/error.js';
import type { Tool } from '../protocol/mcp.js';
import type { NewPin, Pin, PinnedDefinitions, PinStore } from '../store/state.js';
import { digest, getOrCreate } from '../util/objects.js';
import {
  ABSENT,
  changesIn,
  digestsOf,
  epochOf,
  isAccepted,
  isOutdated,
  type ListedTool,
  type ListedTools,
  nextEpoch,
  type PinMap,
  sightingsIn,
  type ToolChange,
} from './pin-rules.js';

/** How many listings wait in memory while the database is down. For later ones, the stored listing is shared. */
const MAX_UNRECORDED = 100;

export interface NewListing {
  tools: Tool[];
  epoch?: number;
  /** What this replica listed before. */
  before?: ListedTool[];
  /** The same object for all listings of one start of the backend. */
  start?: object;
}

const digests = new WeakMap<Tool, string>();
/** The answers of `wouldLearn`, since the app of every key asks the same. */
const wouldLearnCache = new WeakMap<Pin[], Map<string, boolean>>();

/** The fields of a tool that are pinned: those that a model reads, or that decide whether a call needs approval. */
export const pinnedPart = ({ name, title, description, inputSchema, outputSchema, annotations }: Tool): Tool => ({
  name,
  title,
  description,
  inputSchema,
  outputSchema,
  annotations,
});

export const digestOf = (tool: Tool): string => getOrCreate(digests, tool, () => digest(pinnedPart(tool)));

const pinOf = (tool: Tool, state: Pin['state']): NewPin => ({
  tool: tool.name,
  state,
  digest: digestOf(tool),
  definition: pinnedPart(tool),
});

const byTool = (pins: Pin[] = []): PinMap => new Map(pins.map((pin) => [pin.tool, pin]));

/** Detects changed tools by comparing them with pins: their definitions as first seen, or as last accepted. */
export class Pins {
  private version?: string;
  private readonly firstStarts = new WeakSet<object>();
  private readonly byServer = new Map<string, PinMap | null>();
  /** The writes that failed because the database was down, oldest first. */
  private readonly unrecorded: (() => Promise<void>)[] = [];

  constructor(private readonly store: PinStore) {}

  /**
   * Pins the tools that have no pin yet. Those that a server lists during its very first `start` count as accepted.
   * Shared pins also note the changes, for the replicas that have not seen them.
   */
  record(server: ServerConfig, listing: NewListing): Promise<void> {
    if (server.on_tool_change === 'ignore') return Promise.resolve();
    const start = listing.start ?? {};
    const write = (): Promise<void> => this.store.update(server, (pins) => this.decide(pins, listing, start));
    return this.store.isShared ? this.writeOrKeep([...this.unrecorded.splice(0), write]) : write();
  }

  /** Records the listings that came while the database was down. */
  recordLate(): Promise<void> {
    return this.writeOrKeep(this.unrecorded.splice(0));
  }

  /** Whether recording a stored listing again would add anything to the shared pins. `id` identifies the listing. */
  wouldLearn(server: ServerConfig, id: string, read: () => ListedTools): boolean {
    if (server.on_tool_change === 'ignore') return false;
    const stored = this.store.of(server);
    if (!stored) return true;
    const answers = getOrCreate(wouldLearnCache, stored, () => new Map());
    return getOrCreate(answers, id, () => {
      const [pins, listing] = [byTool(stored), read()];
      return listing.tools.some(({ name }) => !pins.has(name)) || sightingsIn(pins, listing, listing.tools).length > 0;
    });
  }

  /**
   * Forgets the changes that were seen elsewhere and that `tools` don't show, since the replica that saw one may be gone.
   * A replica that still has such a change lists its server again, and notes the change again.
   */
  async recheck(server: ServerConfig, tools: ListedTool[]): Promise<void> {
    if (!this.store.isShared || !this.pinsOf(server)) return;
    const listed = digestsOf(tools);
    await this.store.update(server, (pins = []) => {
      const epoch = nextEpoch(byTool(pins));
      return pins
        .filter(({ tool, seen }) => seen !== undefined && seen !== (listed.get(tool) ?? ABSENT))
        .map((pin) => ({ ...pin, seen: undefined, epoch }));
    });
  }

  accept(server: ServerConfig, present: Tool[], removed: Tool[]): Promise<void> {
    const accepted = [...present.map((tool) => pinOf(tool, 'accepted')), ...removed.map((tool) => pinOf(tool, 'gone'))];
    return this.store.update(server, (stored) => {
      const pins = byTool(stored);
      const epoch = nextEpoch(pins);
      return accepted.map((pin) => {
        // A further change that was seen meanwhile stays unaccepted.
        const { seen } = pins.get(pin.tool) ?? {};
        return { ...pin, epoch, seen: seen === (pin.state === 'gone' ? ABSENT : pin.digest) ? undefined : seen };
      });
    });
  }

  async definitions(server: ServerConfig, changes: ToolChange[]): Promise<Map<string, PinnedDefinitions>> {
    const tools = changes.map(({ tool }) => tool);
    return tools.length > 0 ? this.store.definitions(server, tools) : new Map();
  }

  /** Returns the changes that the user has not accepted yet: those in `listing`, and those that other replicas saw. */
  changes(server: ServerConfig, listing?: ListedTools): ToolChange[] {
    const pins = this.pinsOf(server);
    return pins ? changesIn(pins, listing) : [];
  }

  /** Returns those of `tools` that "hold" must not let through. */
  unaccepted(server: ServerConfig, tools: ListedTool[]): ListedTool[] {
    const pins = this.pinsOf(server);
    if (!pins) return this.store.isShared ? tools : [];
    return tools.filter((tool) => !isAccepted(pins, tool));
  }

  /** Shared pins are unknown until they have been read or written. That must not be taken for "nothing has changed". */
  areKnown(server: ServerConfig): boolean {
    return !this.store.isShared || this.pinsOf(server) !== null;
  }

  async whyUnknown(server: ServerConfig): Promise<string | undefined> {
    if (this.areKnown(server)) return undefined;
    return this.store.refresh().then(() => 'Its pins are still being saved. Try again in a moment.', messageOf);
  }

  epoch(server: ServerConfig): number | undefined {
    const pins = this.store.isShared && this.pinsOf(server);
    return pins ? epochOf(pins) : undefined;
  }

  isOutdated(server: ServerConfig, listing: ListedTools): boolean {
    const pins = this.pinsOf(server);
    return pins !== null && (listing.epoch ?? 0) < epochOf(pins) && isOutdated(pins, listing);
  }

  private decide(stored: Pin[] | undefined, { tools, epoch, before }: NewListing, start: object): NewPin[] {
    if (!stored) this.firstStarts.add(start);
    const isFirst = this.firstStarts.has(start);
    const pins = byTool(stored);
    // Another replica that starts the server at the same time may have taken a late tool for an added one.
    const needsPin = (tool: Tool): boolean => {
      const pin = pins.get(tool.name);
      return !pin || (isFirst && pin.state === 'added' && pin.digest === digestOf(tool));
    };
    const added = tools.filter(needsPin).map((tool) => pinOf(tool, isFirst ? 'accepted' : 'added'));
    if (!this.store.isShared) return added;
    const listed = { epoch, tools: tools.map((tool) => ({ name: tool.name, digest: digestOf(tool) })) };
    const definitions = new Map(tools.map((tool) => [tool.name, pinnedPart(tool)]));
    const sightings = sightingsIn(byTool([...pins.values(), ...added]), listed, before).map((pin) => ({
      ...pin,
      seenDefinition: pin.seen ? definitions.get(pin.tool) : undefined,
    }));
    return [...byTool([...added, ...sightings]).values()];
  }

  private async writeOrKeep(writes: (() => Promise<void>)[]): Promise<void> {
    const keep = (write: () => Promise<void>, error: unknown): void => {
      if (!hasCode(error, 'unavailable')) throw error;
      if (this.unrecorded.length < MAX_UNRECORDED) this.unrecorded.push(write);
    };
    for (const write of writes) await write().catch((error) => keep(write, error));
  }

  private pinsOf(server: ServerConfig): PinMap | null {
    if (server.on_tool_change === 'ignore') return null;
    const { version } = this.store;
    if (version !== this.version) this.byServer.clear();
    this.version = version;
    return getOrCreate(this.byServer, `${server.scope}\n${server.name}\n${server.profile}`, () => {
      const pins = this.store.of(server);
      return pins ? byTool(pins) : null;
    });
  }
}
