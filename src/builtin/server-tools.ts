// The built-in tools that inspect and restart backends: `list_servers`, `list_tools` and `reload_server`.

import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import { declareTools } from '../catalog/declarations.js';
import { instructionsOf } from '../catalog/describe.js';
import { isConfigured, statusOf } from '../catalog/status.js';
import { stringifyJson } from '../protocol/json.js';
import { errorResult, type Tool, textResult } from '../protocol/mcp.js';
import { readableSchema } from '../schema/json-schema.js';
import { matchTools } from '../search/pattern.js';
import { plural, stripInvisible } from '../util/text.js';
import type { BuiltinTool } from './tool.js';

export const listServers: BuiltinTool = {
  definition: {
    name: 'list_servers',
    description: 'List the MCP servers behind this proxy, with the state, tool count and last error of each.',
    inputSchema: { type: 'object', properties: {} },
    annotations: { readOnlyHint: true },
  },
  async run(_args, { catalog, indexer, pool }) {
    await indexer.waitBrieflyForListings();
    const entries = catalog.entries().filter(isConfigured);
    const states = entries.map((entry) => statusOf(entry, catalog, pool.isRunning(entry.server)));
    // `changes` is left out because it names withheld tools, and a name is unreviewed text from the backend.
    return textResult(JSON.stringify(states.map(({ changes, ...state }) => state)));
  },
};

const withSchema = ({ name, description = '', inputSchema }: Tool): object => ({
  name,
  description: stripInvisible(description),
  inputSchema: readableSchema(inputSchema),
});

const DETAILS = {
  names: (tools: Tool[]): string => stringifyJson(tools.map((tool) => tool.name)),
  signatures: (tools: Tool[], entry: CatalogEntry, catalog: Catalog): string =>
    stringifyJson(tools.map((tool) => catalog.summary(entry, tool))),
  schemas: (tools: Tool[]): string => stringifyJson(tools.map(withSchema)),
  types: (tools: Tool[], { server }: CatalogEntry): string => declareTools([{ server, tools }]),
};

/** Describes the tools that match a pattern. They may be of several servers, so each is named with its server. */
function describeMatches(
  found: { entry: CatalogEntry; tool: Tool }[],
  detail: keyof typeof DETAILS,
  catalog: Catalog,
): string {
  if (detail === 'names') return stringifyJson(found.map(({ entry, tool }) => `${entry.server.name}/${tool.name}`));
  if (detail === 'types') {
    const entries = [...new Set(found.map(({ entry }) => entry))];
    const toolsOf = (wanted: CatalogEntry): Tool[] =>
      found.flatMap(({ entry, tool }) => (entry === wanted ? tool : []));
    return declareTools(entries.map((entry) => ({ server: entry.server, tools: toolsOf(entry) })));
  }
  return stringifyJson(
    found.map(({ entry, tool }) => ({
      server: entry.server.name,
      ...(detail === 'schemas' ? withSchema(tool) : catalog.summary(entry, tool)),
    })),
  );
}

export const listTools: BuiltinTool<{
  server?: string;
  pattern?: string;
  tools?: string[];
  detail?: keyof typeof DETAILS;
}> = {
  definition: {
    name: 'list_tools',
    description:
      'List all tools of one MCP server with its instructions, or get the signatures, schemas or types of several tools at once.',
    inputSchema: {
      type: 'object',
      properties: {
        server: { type: 'string' },
        tools: { type: 'array', items: { type: 'string' }, description: 'Only these tools' },
        pattern: {
          type: 'string',
          description: 'A regular expression for names and descriptions. Then server is optional',
        },
        detail: { type: 'string', enum: Object.keys(DETAILS), default: 'signatures' },
      },
    },
    annotations: { readOnlyHint: true },
  },
  async run({ server, pattern, tools = [], detail = 'signatures' }, { catalog, indexer, resolver }, caller) {
    if (server) await indexer.listAsUser(resolver.server(server), caller);
    if (pattern !== undefined) {
      if (!server) await indexer.waitBrieflyForListings();
      const entries = server
        ? [await resolver.listed(resolver.server(server))]
        : catalog.entries().filter(isConfigured);
      const found = await matchTools(catalog, entries, pattern, caller.signal);
      const chosen = found.filter(({ tool }) => tools.length === 0 || tools.includes(tool.name));
      return textResult(describeMatches(chosen, detail, catalog));
    }
    if (tools.length > 0) {
      const found = await Promise.all(tools.map((name) => resolver.tool(server, name)));
      const definitions = found.map(({ tool }) => tool);
      return textResult(DETAILS[detail](definitions, catalog.entry(resolver.server(server)), catalog));
    }
    const entry = await resolver.listed(resolver.server(server));
    const instructions = instructionsOf(entry);
    return textResult(
      DETAILS[detail](catalog.definitions(entry), entry, catalog),
      instructions && `Instructions of server "${server}": ${instructions}`,
    );
  },
};

export const reloadServer: BuiltinTool<{ server: string }> = {
  definition: {
    name: 'reload_server',
    description:
      'Restart one MCP server behind this proxy and list its tools afresh. For a server that is stuck or has changed.',
    inputSchema: { type: 'object', properties: { server: { type: 'string' } }, required: ['server'] },
  },
  async run({ server: name }, { catalog, resolver, indexer, pool }, { peer }) {
    const server = resolver.server(name);
    pool.reset(server, peer);
    await indexer.listForCaller(server);
    await indexer.waitForLateTools([server]);
    const entry = catalog.entry(server);
    if (entry.failure) return errorResult(entry.failure.message);
    return textResult(`Reloaded server "${name}": ${plural(catalog.tools(entry).length, 'tool')}.`);
  },
};
