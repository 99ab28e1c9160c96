import type { LiveConfig } from '../config/live.js';
import { BUILTIN_NAME } from '../config/schema.js';
import { commandFor, type ServerConfig } from '../config/server.js';
import { McpfindError } from '../errors/error.js';
import { didYouMean, nearest } from '../errors/nearest.js';
import type { Tool } from '../protocol/mcp.js';
import { listWithin, oneLine, quoted } from '../util/text.js';
import { type Catalog, isListed, type ListedEntry } from './catalog.js';
import type { Indexer } from './indexer.js';
import { howToLoad } from './prompts.js';

const MAX_LIST_CHARS = 600;

/** Looks up servers and tools by name. For a wrong name, it builds an error that suggests the right names. */
export class ToolResolver {
  constructor(
    private readonly config: LiveConfig,
    private readonly catalog: Catalog,
    private readonly indexer: Indexer,
  ) {}

  /** Finds an enabled server, or throws. `tool` is used only to suggest in the error which server was meant. */
  server(name: string | undefined, tool?: string): ServerConfig {
    const { servers } = this.config;
    const server = servers.find((server) => server.name === name);
    if (server?.disabled) throw new McpfindError('unavailable', `Server "${name}" is disabled: ${server.disabled}`);
    if (server) return server;
    const names = servers.map((server) => server.name);
    const problem = name ? `There is no server ${quoted(name)}.${didYouMean(name, names)}` : '"server" is missing.';
    const elsewhere = tool ? this.whereIs(tool) || this.nearestAnywhere(tool) : '';
    throw new McpfindError('unknown_server', `${problem}${elsewhere} Servers: ${listWithin(names, MAX_LIST_CHARS)}.`);
  }

  /** Returns the server with the config's current rules, which may have changed while a call was waiting. */
  withCurrentRules(server: ServerConfig): ServerConfig {
    const current = this.config.servers.find(({ name }) => name === server.name) ?? server;
    return current === server ? server : { ...server, rules: current.rules, on_tool_change: current.on_tool_change };
  }

  /** Returns the server's entry. A server without a listing is listed first; other servers are not waited for. */
  async listed(server: ServerConfig): Promise<ListedEntry> {
    const { listing, isOutdated } = this.catalog.entry(server);
    if (server.name === BUILTIN_NAME || !listing || isOutdated) await this.indexer.listForCaller(server);
    const entry = this.catalog.entry(server);
    if (isListed(entry)) return entry;
    const message = entry.failure?.message ?? `Server "${server.name}" is not listed yet. Try again.`;
    throw new McpfindError('unavailable', message);
  }

  async tool(serverName: string | undefined, name: string | undefined): Promise<{ entry: ListedEntry; tool: Tool }> {
    if (!serverName) await this.indexer.waitBrieflyForListings();
    let entry = await this.listed(this.server(serverName, name));
    if (name && entry.listing.info.isIncomplete && !this.catalog.definition(entry, name)) {
      await this.indexer.waitForLateTools([entry.server]);
      entry = await this.listed(entry.server);
    }
    const tool = name ? this.catalog.definition(entry, name) : undefined;
    if (tool) return { entry, tool };
    throw await this.missingToolError(entry.server, name);
  }

  /** Builds the error for a withheld tool. It waits until the listing is saved, so that a review shows the change. */
  async withheldError(server: ServerConfig, name: string): Promise<McpfindError> {
    await this.indexer.waitUntilSaved(server);
    const problem = await this.catalog.pins.whyUnknown(server);
    if (problem)
      return new McpfindError(
        'unavailable',
        `Tool ${quoted(name)} of server "${server.name}" can't be checked for changes, so it was not called. ${problem}`,
      );
    return new McpfindError(
      'withheld',
      `Tool ${quoted(name)} of server "${server.name}" is new or has changed, and is withheld until the user has ` +
        `looked at it. It was not called. Ask the user to run: ${commandFor('review', server)}`,
    );
  }

  /** Builds the error for a tool that can't be called, with the reason or the most similar tool names. */
  async missingToolError(server: ServerConfig, name: string | undefined): Promise<McpfindError> {
    await this.indexer.waitUntilSaved(server);
    const entry = this.catalog.entry(server);
    if (name && this.catalog.withheld(entry).includes(name)) return this.withheldError(server, name);
    if (name && this.catalog.prompts(entry).some((prompt) => prompt.name === name)) {
      const problem = `${quoted(name)} is a skill or a prompt, not a tool.`;
      return new McpfindError('unknown_tool', `${problem} Load it: ${howToLoad(server.name, name)}`);
    }
    if (name && this.catalog.appOnlyTools(entry).some((tool) => tool.name === name)) {
      const problem = `Server "${server.name}" reserves ${quoted(name)} for its own interface, so it was not called.`;
      return new McpfindError('unknown_tool', `${problem} A search finds the tools that you can use.`);
    }
    const names = this.catalog.tools(entry).map((tool) => tool.name);
    if (name && names.includes(name)) {
      const problem = `Server "${server.name}" doesn't offer ${quoted(name)} to this client, so it was not called.`;
      const why = 'It may need a capability that this client lacks: roots, sampling or elicitation.';
      return new McpfindError('unknown_tool', `${problem} ${why}`);
    }
    const shown = listWithin((name ? nearest(name, names, { count: 5 }) : names).map(oneLine), MAX_LIST_CHARS);
    const problem = name
      ? `Server "${server.name}" has no tool ${quoted(name)}. Nearest: ${shown || 'none'}.${this.whereIs(name, server)}`
      : `"tool" is missing. Server "${server.name}" has: ${shown || 'no tools'}.`;
    return new McpfindError('unknown_tool', `${problem} A search finds tools by what they do.`);
  }

  private allTools(): { server: string; name: string }[] {
    return this.catalog
      .entries()
      .flatMap((entry) => this.catalog.tools(entry).map(({ name }) => ({ server: entry.server.name, name })));
  }

  private whereIs(wanted: string, except?: ServerConfig): string {
    const locations = this.allTools()
      .filter(({ server, name }) => (name === wanted && server !== except?.name) || `${server}/${name}` === wanted)
      .map(({ server, name }) => `server "${server}", tool ${quoted(name)}`);
    return locations.length > 0 ? ` That tool is at: ${listWithin(locations, MAX_LIST_CHARS, '; ')}.` : '';
  }

  private nearestAnywhere(wanted: string): string {
    const tools = this.allTools();
    const names = tools.map(({ name }) => name);
    const near = nearest(wanted, names, { maxDifference: 0.5 });
    const locations = near.flatMap((name) =>
      tools.filter((tool) => tool.name === name).map((tool) => oneLine(`${tool.server}/${name}`)),
    );
    return locations.length > 0 ? ` Nearest tools: ${listWithin(locations, MAX_LIST_CHARS)}.` : '';
  }
}
