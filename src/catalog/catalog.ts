import type { BackendInfo, BackendListing, ListKind } from '../backends/backend.js';
import type { Config } from '../config/load.js';
import { permits, permitsPromptOrResource } from '../config/rules.js';
import { isPerUser, type ServerConfig } from '../config/server.js';
import { stringifyJson } from '../protocol/json.js';
import { isAppOnly, type Tool } from '../protocol/mcp.js';
import { sanitizeLabels } from '../schema/json-schema.js';
import type { NewTool, ToolRow } from '../store/listings.js';
import type { Store } from '../store/store.js';
import { Boilerplate } from '../text/boilerplate.js';
import { BoundedMap, digest, getOrCreate, type JsonObject } from '../util/objects.js';
import { documentOf } from './document.js';
import { type ListedWithout, mayBeHidden, updateListedWithout } from './hidden-tools.js';
import type { ListedTools, ToolChange } from './pin-rules.js';
import { digestOf, type NewListing, Pins } from './pins.js';
import { promptAsTool } from './prompts.js';
import { summarizeTool, type ToolSummary } from './summary.js';

/** This many descriptions are enough to tell what a server repeats. */
const BOILERPLATE_SAMPLE = 100;

type StoredInfo = BackendInfo & {
  listedWithout?: ListedWithout;
  /** With shared pins, their epoch when the backend that gave this listing was last known to be current. */
  epoch?: number;
};

interface Listing {
  id: number;
  revision: string;
  listedAt: number;
  /** The number of the server's tools and prompts, including denied ones. */
  size: number;
  info: StoredInfo;
}

/** A configured server, with what the index has stored about it. */
export interface CatalogEntry {
  server: ServerConfig;
  /** Absent until the server has been listed, and while the server is disabled. */
  listing?: Listing;
  /** With shared pins: a change was accepted that the listing lacks, so the server must be listed again. */
  isOutdated?: boolean;
  /** The server's last failure. A successful listing clears it. */
  failure?: { message: string; summary?: string; at: number; count: number; needsUser?: boolean };
}

/**
 * With shared pins, what each backend of this process listed last, by pool key. The index can't tell that, since
 * another process may have saved a newer listing.
 */
export type BackendListings = Map<string, ListedTools & { start?: object }>;

export type ListedEntry = CatalogEntry & { listing: Listing };

export const isListed = (entry: CatalogEntry): entry is ListedEntry => entry.listing !== undefined;

const lacksLogin = (failure: CatalogEntry['failure']): failure is NonNullable<typeof failure> =>
  Boolean(failure?.summary?.startsWith('needs a login'));

/** Hides what belongs to the gateway's own login: its instructions, and the advice to run `mcpfind login`. */
function asUsersSee({ server, listing, failure }: CatalogEntry): CatalogEntry {
  const call = `call tool "list_tools" of server "mcpfind" with ${JSON.stringify({ server: server.name })}`;
  const summary = `needs the user's own login. For a link to it, ${call}.`;
  const message = `Server "${server.name}" ${summary}`;
  return {
    server,
    listing: listing && { ...listing, info: { ...listing.info, instructions: undefined } },
    failure: lacksLogin(failure) ? { ...failure, message, summary, needsUser: true } : failure,
  };
}

/** Reads and saves the tools of one config's servers in the shared index, applying its rules. It starts no backend. */
export class Catalog {
  private cached?: { version: string; servers: ServerConfig[]; entries: CatalogEntry[] };
  private readonly toolRows = new WeakMap<Listing, ToolRow[]>();
  private readonly changeLists = new WeakMap<CatalogEntry, ToolChange[]>();
  private readonly withheldLists = new WeakMap<CatalogEntry, string[]>();
  private readonly appOnlyLists = new WeakMap<Listing, Tool[]>();
  private readonly boilerplates = new BoundedMap<string, Boilerplate>(500);
  readonly pins: Pins;

  constructor(
    private readonly config: {
      servers: ServerConfig[];
      request?: { key?: string };
      current?: Pick<Config, 'keys' | 'auth'>;
    },
    private readonly store: Store,
    private readonly backendListings: BackendListings = new Map(),
  ) {
    this.pins = new Pins(store.pins);
  }

  /** Returns the same array object until something changes, in this process or another, so callers can cache by it. */
  entries(): CatalogEntry[] {
    const { servers } = this.config;
    const version = `${this.store.index.version} ${this.store.pins.version}`;
    if (this.cached?.version !== version || this.cached.servers !== servers) {
      this.cached = { version, servers, entries: servers.map((server) => this.entry(server)) };
    }
    return this.cached.entries;
  }

  entry(server: ServerConfig): CatalogEntry {
    const row = server.disabled ? undefined : this.store.listings.find(server.fingerprint);
    if (!row) return { server };
    const { id, revision, listedAt, size, error, summary, failedAt, failures } = row;
    const info = this.store.listings.info<StoredInfo>(id);
    const listing = revision && info ? { id, revision, size, info, listedAt: listedAt ?? 0 } : undefined;
    const entry: CatalogEntry = {
      server,
      listing,
      isOutdated: listing && this.isOutdated(server, listing),
      failure: error
        ? { message: error, summary: summary ?? undefined, at: failedAt ?? 0, count: failures }
        : undefined,
    };
    if (this.isPersonal(server)) return asUsersSee(entry);
    // Where users have their own logins, the admin's is optional, so its absence is no failure.
    const { keys = [], auth } = this.config.current ?? {};
    if (isPerUser(server) && (auth || keys.length > 0) && lacksLogin(entry.failure)) entry.failure.needsUser = true;
    return entry;
  }

  /** Whether this config's clients each have their own login to the server. */
  isPersonal(server: ServerConfig): boolean {
    return isPerUser(server) && Boolean(this.config.request?.key);
  }

  /** Returns the tools that an agent may see: those that are not denied, withheld or only for an interface. */
  tools(entry: CatalogEntry): ToolRow[] {
    const hidden = new Set([...this.withheld(entry), ...this.allAppOnlyTools(entry).map(({ name }) => name)]);
    return hidden.size > 0 ? this.permitted(entry).filter(({ name }) => !hidden.has(name)) : this.permitted(entry);
  }

  /** Returns the tools that only the server's own interface (MCP Apps) may see. */
  appOnlyTools(entry: CatalogEntry): Tool[] {
    const isUsable = ({ name }: Tool): boolean =>
      permits(entry.server.rules, name) && !this.withheld(entry).includes(name);
    return this.allAppOnlyTools(entry).filter(isUsable);
  }

  /** Returns the prompts that an agent may find and load. Prompts have no pins, so "hold" hides all of them. */
  prompts(entry: CatalogEntry): ToolRow[] {
    return entry.server.on_tool_change === 'hold' || this.isPersonal(entry.server)
      ? []
      : this.rows(entry).filter(({ isPrompt }) => isPrompt);
  }

  /** Returns how the server's tools differ from their pins, the definitions that the user has accepted. */
  changes(entry: CatalogEntry): ToolChange[] {
    const { server, listing } = entry;
    if (server.disabled) return [];
    return getOrCreate(this.changeLists, entry, () =>
      this.pins
        .changes(server, listing && { tools: this.permitted(entry), epoch: listing.info.epoch })
        .filter(({ tool }) => permits(server.rules, tool)),
    );
  }

  /** Returns the names of the new or changed tools that are hidden from agents until the user reviews them. */
  withheld(entry: CatalogEntry): string[] {
    if (entry.server.on_tool_change !== 'hold') return [];
    return getOrCreate(this.withheldLists, entry, () => {
      const changed = this.changes(entry).flatMap(({ tool, kind }) => (kind === 'removed' ? [] : tool));
      const unaccepted = this.pins.unaccepted(entry.server, this.permitted(entry));
      return [...new Set([...changed, ...unaccepted.map(({ name }) => name)])];
    });
  }

  /** Returns a definition even if the tool is withheld. Show the result only to the user, never to an agent. */
  definitionForReview(entry: CatalogEntry, name: string): Tool | undefined {
    return this.definitionAmong(this.permitted(entry), name);
  }

  definitions(entry: CatalogEntry): Tool[] {
    return this.tools(entry).flatMap(({ id }) => this.store.listings.definition(id) ?? []);
  }

  /** Includes the denied tools, so that the user can allow them again. Never show the result to an agent. */
  definitionsWithDenied(entry: CatalogEntry): Tool[] {
    const visible = new Set(this.tools(entry).map(({ id }) => id));
    return (entry.listing ? this.store.listings.tools(entry.listing.id) : [])
      .filter(({ id, name, isPrompt }) => visible.has(id) || (!isPrompt && !permits(entry.server.rules, name)))
      .flatMap(({ id }) => this.store.listings.definition(id) ?? []);
  }

  definition(entry: CatalogEntry, name: string): Tool | undefined {
    return this.definitionAmong(this.tools(entry), name);
  }

  /** Returns what the server's descriptions repeat. */
  boilerplate({ listing }: CatalogEntry): Boilerplate {
    if (!listing) return new Boilerplate([]);
    const learn = (): Boilerplate =>
      new Boilerplate(this.store.listings.sampleDescriptions(listing.id, BOILERPLATE_SAMPLE));
    return getOrCreate(this.boilerplates, listing.revision, learn);
  }

  summary(entry: CatalogEntry, tool: Tool): ToolSummary {
    return summarizeTool(tool, this.boilerplate(entry));
  }

  listItems(entry: CatalogEntry, kind: Exclude<ListKind, 'tools'>): JsonObject[] {
    if (this.isPersonal(entry.server)) return [];
    return this.allListItems(entry, kind).filter(({ name }) =>
      permitsPromptOrResource(entry.server.rules, kind === 'prompts' ? String(name) : undefined),
    );
  }

  /** `epoch` is that of the pins when the listing was asked for. Resolves when the pins are written too. */
  save(server: ServerConfig, listing: BackendListing, epoch?: number): Promise<void> {
    const { info: given, tools: listed, undeclaredCapabilities, awaitedTools, start, ...otherLists } = listing;
    const stored = this.entry(server).listing;
    const kept = stored ? this.missingToolsToKeep(stored, listing) : [];
    const tools = [...listed, ...kept];
    const listedWithout = updateListedWithout(listed, kept, undeclaredCapabilities, stored?.info.listedWithout);
    const history = this.store.pins.isShared ? this.follow(server, { tools, start, epoch }, stored) : {};
    const info: StoredInfo = { ...given, listedWithout, epoch: history.epoch };
    const pinned = this.pins.record(server, { tools, start, ...history });
    const prompts = (otherLists.prompts ?? this.allListItems(this.entry(server), 'prompts')).map(promptAsTool);
    const revision = digest(stringifyJson([tools, prompts]));
    const documents = (): NewTool[] => [
      ...tools.map((tool) => documentOf(tool, server)),
      ...prompts.map((prompt) => ({ ...documentOf(prompt, server), isPrompt: true })),
    ];
    this.store.listings.save(server.fingerprint, { revision, info, otherLists, tools: documents });
    this.touch();
    return pinned;
  }

  /** Tells the shared pins what the stored listing shows, in case the database could not be told when it was saved. */
  async share(server: ServerConfig): Promise<void> {
    await this.pins.recordLate();
    const listing = this.entries().find((entry) => entry.server.name === server.name)?.listing;
    if (!listing) return;
    const id = `${listing.revision} ${listing.info.epoch}`;
    if (!this.pins.wouldLearn(server, id, () => this.listedTools(listing))) return;
    const { tools: before, epoch } = this.listedTools(listing);
    const tools = before.flatMap(({ id }) => this.store.listings.definition(id) ?? []);
    await this.pins.record(server, { tools, epoch, before });
  }

  /** After a server was restarted everywhere, drops the changes that no replica has any longer. */
  async recheck({ server, listing }: CatalogEntry): Promise<void> {
    if (listing) await this.pins.recheck(server, this.listedTools(listing).tools);
  }

  /** Whether this process's last backend of the server lacks a change that has been accepted since. */
  hasOutdatedBackend(server: ServerConfig): boolean {
    const last = this.backendListings.get(server.poolKey);
    return last !== undefined && this.pins.isOutdated(server, last);
  }

  saveFailure(server: ServerConfig, message: string, summary?: string): void {
    this.store.listings.saveFailure(server.fingerprint, message, summary);
    this.touch();
  }

  touch(): void {
    this.store.index.touch();
  }

  /** Returns a new listing's epoch, and the listing before it. A running backend is only as current as its last one. */
  private follow(server: ServerConfig, listing: NewListing, stored?: Listing): Pick<NewListing, 'epoch' | 'before'> {
    const last = this.backendListings.get(server.poolKey);
    const isSameBackend = last && (!listing.start || listing.start === last.start);
    const epoch = isSameBackend && this.hasOutdatedBackend(server) ? last.epoch : listing.epoch;
    const tools = listing.tools.map((tool) => ({ name: tool.name, digest: digestOf(tool) }));
    this.backendListings.set(server.poolKey, { tools, epoch, start: listing.start ?? last?.start });
    return { epoch, before: isSameBackend ? last.tools : stored && this.listedTools(stored).tools };
  }

  private isOutdated(server: ServerConfig, listing: Listing): boolean {
    const mayBe = (listing.info.epoch ?? 0) < (this.pins.epoch(server) ?? 0);
    return mayBe && this.pins.isOutdated(server, this.listedTools(listing));
  }

  /** Includes the denied tools, since the pins serve every key. */
  private listedTools({ id, info }: Listing): ListedTools<ToolRow> {
    return { tools: this.store.listings.tools(id).filter(({ isPrompt }) => !isPrompt), epoch: info.epoch };
  }

  /** Returns the stored tools that a listing lacks only because they come late, or are hidden from its client. */
  private missingToolsToKeep(stored: Listing, listing: BackendListing): Tool[] {
    const { tools, undeclaredCapabilities, awaitedTools = [] } = listing;
    const names = new Set(tools.map(({ name }) => name));
    const missing = this.store.listings.tools(stored.id).filter(({ name, isPrompt }) => !isPrompt && !names.has(name));
    return missing
      .flatMap(({ id }) => this.store.listings.definition(id) ?? [])
      .filter(
        (tool) =>
          awaitedTools.includes(tool.name) || mayBeHidden(tool, undeclaredCapabilities, stored.info.listedWithout),
      );
  }

  private allListItems({ listing }: CatalogEntry, kind: Exclude<ListKind, 'tools'>): JsonObject[] {
    return listing ? this.store.listings.listItems<JsonObject>(listing.id, kind).map(sanitizeLabels) : [];
  }

  private allAppOnlyTools({ listing }: CatalogEntry): Tool[] {
    if (!listing) return [];
    return getOrCreate(this.appOnlyLists, listing, () =>
      this.store.listings.toolsWithVisibility(listing.id).filter(isAppOnly),
    );
  }

  private permitted(entry: CatalogEntry): ToolRow[] {
    return this.rows(entry).filter(({ isPrompt }) => !isPrompt);
  }

  private rows({ server, listing }: CatalogEntry): ToolRow[] {
    if (!listing) return [];
    return getOrCreate(this.toolRows, listing, () =>
      this.store.listings.tools(listing.id).filter(({ name }) => permits(server.rules, name)),
    );
  }

  private definitionAmong(rows: ToolRow[], name: string): Tool | undefined {
    const row = rows.find((tool) => tool.name === name);
    return row && this.store.listings.definition(row.id);
  }
}
