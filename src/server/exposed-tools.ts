import type { App } from '../app/app.js';
import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import { summarizeTool } from '../catalog/summary.js';
import type { LiveConfig } from '../config/live.js';
import { matches } from '../config/rules.js';
import type { ServerConfig } from '../config/server.js';
import type { Tool } from '../protocol/mcp.js';
import { listableSchema, readableSchema, sanitizeDescriptions } from '../schema/json-schema.js';
import { signatureOf } from '../schema/signature.js';
import { within } from '../util/async.js';
import { digest, getOrCreate, isObject, type JsonObject, mapValues } from '../util/objects.js';
import { sentences, stripInvisible, truncate } from '../util/text.js';

/** Clients add their own prefix to a tool's name, and the strictest client allows 60 characters in total. */
const MAX_NAME_CHARS = 46;
const HASH_CHARS = 6;
const SIGNATURE_CHARS = 1000;
const LISTING_TIMEOUT_MS = 20_000;

/** A backend tool that the `expose` setting adds to tools/list, so that a client can call it without a search. */
export interface ExposedTool {
  server: string;
  tool: string;
  /** Has no output schema, because a shortened result would not match it. */
  definition: Tool;
}

function withFirstSentences(value: unknown, key = ''): unknown {
  if (key === 'description' && typeof value === 'string') return truncate(sentences(value)[0] ?? '', 200);
  if (/^(const|enum|default|examples)$/.test(key)) return value;
  if (Array.isArray(value)) return value.map((item) => withFirstSentences(item));
  return isObject(value) ? mapValues(value, withFirstSentences) : value;
}

const schemaOf = (tool: Tool): JsonObject => listableSchema(readableSchema(tool.inputSchema));

const DETAILS: Record<ServerConfig['expose_detail'], (tool: Tool) => Pick<Tool, 'description' | 'inputSchema'>> = {
  full: (tool) => ({ description: stripInvisible(tool.description ?? tool.title ?? ''), inputSchema: schemaOf(tool) }),
  short: (tool) => ({
    description: summarizeTool(tool).description,
    inputSchema: withFirstSentences(schemaOf(tool)) as JsonObject,
  }),
  signature: (tool) => ({
    description:
      `${summarizeTool(tool).description}\nArguments: {${signatureOf(tool.inputSchema, SIGNATURE_CHARS)}}`.trim(),
    inputSchema: { type: 'object', additionalProperties: true },
  }),
};

/** Returns `server__tool`. If that is too long, ambiguous or has unsafe characters, it is cut and gets a hash. */
export function exposedName(server: string, tool: string): string {
  const name = `${server}__${tool}`;
  const isPlain = /^[\w-]+$/.test(name) && name.length <= MAX_NAME_CHARS && name.indexOf('__') === server.length;
  if (isPlain) return name;
  const [head = '', tail = ''] = [server, tool].map((part) =>
    part.replace(/[^A-Za-z\d-]+/g, '_').replace(/^_|_$/g, ''),
  );
  const start = `${head.slice(0, 14) || 'server'}__${tail}`.slice(0, MAX_NAME_CHARS - HASH_CHARS - 1);
  return `${start}_${digest([server, tool]).slice(0, HASH_CHARS)}`;
}

export const expose = ({ name: server, expose_detail }: ServerConfig, tool: Tool): ExposedTool => ({
  server,
  tool: tool.name,
  definition: {
    name: exposedName(server, tool.name),
    ...(tool.title && { title: stripInvisible(tool.title) }),
    ...DETAILS[expose_detail](tool),
    ...(isObject(tool.annotations) && { annotations: sanitizeDescriptions(tool.annotations) as JsonObject }),
  },
});

function exposedBy(entry: CatalogEntry, catalog: Catalog): ExposedTool[] {
  const { rules } = entry.server;
  const chosen = rules.expose.length > 0 ? catalog.tools(entry).filter(({ name }) => matches(rules.expose, name)) : [];
  return chosen.flatMap(({ name }) => catalog.definition(entry, name) ?? []).map((tool) => expose(entry.server, tool));
}

const cache = new WeakMap<CatalogEntry[], ExposedTool[]>();

export const exposedTools = (catalog: Catalog): ExposedTool[] =>
  getOrCreate(cache, catalog.entries(), () => catalog.entries().flatMap((entry) => exposedBy(entry, catalog)));

const exposesTools = ({ rules }: ServerConfig): boolean => rules.expose.length > 0;

export const hasExposedTools = ({ servers, current }: LiveConfig): boolean =>
  current.proxy.expose_most_used > 0 || servers.some(exposesTools);

/** Waits for exposed servers that were never listed, because some clients ask for the tool list only once. */
export async function waitForExposedTools({ config, indexer }: App): Promise<void> {
  await within(
    LISTING_TIMEOUT_MS,
    Promise.all(config.servers.filter(exposesTools).map((server) => indexer.listMissing(server))),
  );
}
