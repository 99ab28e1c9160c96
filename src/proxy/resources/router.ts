import type { ListKind, Peer } from '../../backends/backend.js';
import { memoryOf } from '../../backends/peer-memory.js';
import type { Catalog, CatalogEntry } from '../../catalog/catalog.js';
import type { ServerConfig } from '../../config/server.js';
import { throwInvalidInput } from '../../errors/error.js';
import { didYouMean } from '../../errors/nearest.js';
import { asArray, asObject, asString, digest, getOrCreate, type JsonObject } from '../../util/objects.js';
import { numbered, quoted } from '../../util/text.js';
import type { Middleware } from '../call.js';

export type SharedKind = Exclude<ListKind, 'tools'>;

interface MergedItem {
  server: ServerConfig;
  /** The item's name or URI at its server, and the one that clients see. They differ only if servers clash. */
  original: string;
  shown: string;
  item: JsonObject;
}

const KEYS = { prompts: 'name', resources: 'uri', resourceTemplates: 'uriTemplate' };

const qualifiedPrompt = (server: string, name: string): string => `${server}__${name}`;

/** The URI has no "//", so that no client treats the server's name as a host and normalises the rest. */
const qualifiedUri = (server: string, uri: string): string => `mcpfind:${encodeURIComponent(server)}/${uri}`;

const uriIn = (block: unknown): string => asString(asObject(block).uri ?? asObject(asObject(block).resource).uri);

const linkKey = (uri: string): string => `link ${digest(uri)}`;

/** Adds the server's name to an item that is not in the index, so that a request for it finds its server. */
export function qualify({ name }: ServerConfig, kind: SharedKind, item: JsonObject): JsonObject {
  return {
    ...item,
    [KEYS[kind]]: (kind === 'prompts' ? qualifiedPrompt : qualifiedUri)(name, asString(item[KEYS[kind]])),
  };
}

/** Merges the prompts, resources or templates of all servers. A name that clashes gets its server's name added. */
function mergeLists(catalog: Catalog, kind: SharedKind): MergedItem[] {
  const key = KEYS[kind];
  const all = catalog
    .entries()
    .flatMap((entry) =>
      catalog.listItems(entry, kind).map((item) => ({ server: entry.server, item, original: asString(item[key]) })),
    );
  const qualified = kind === 'prompts' ? qualifiedPrompt : qualifiedUri;
  // A qualified name is accepted even when it is not listed, so a plain name that equals it counts as a clash.
  const counts = new Map<string, number>();
  for (const { server, original } of all)
    for (const name of [original, qualified(server.name, original)]) counts.set(name, (counts.get(name) ?? 0) + 1);
  const taken = new Set<string>();
  return all.map(({ server, item, original }) => {
    const wanted = counts.get(original) === 1 ? original : qualified(server.name, original);
    // Qualified names can clash too: prompt "b__p" of server "a", and prompt "p" of server "a__b".
    const isTaken = (name: string): boolean => taken.has(name) || (name !== wanted && counts.has(name));
    const shown = kind === 'prompts' ? numbered(wanted, '-', isTaken) : wanted;
    taken.add(shown);
    return { server, original, shown, item: { ...item, [key]: shown } };
  });
}

/** Scores a URI against a template: the number of literal characters that match, or -1 if the URI doesn't match. */
function templateScore(template: string, uri: string): number {
  const [first = '', ...rest] = template.split(/\{[^}]*\}/);
  let at = uri.startsWith(first) ? first.length : -1;
  for (const literal of rest) {
    const found = at === -1 ? -1 : uri.indexOf(literal, at);
    at = found === -1 ? -1 : found + literal.length;
  }
  return at === -1 ? -1 : first.length + rest.join('').length;
}

/** The server to which a request for a prompt or a resource goes. */
export interface Route {
  server: ServerConfig;
  /** The name or URI that the server knows. */
  original: string;
}

/** Lists the prompts and resources of all servers together, and finds the server that a name or URI belongs to. */
export class ResourceRouter {
  private readonly lists = new WeakMap<CatalogEntry[], Map<SharedKind, MergedItem[]>>();

  constructor(private readonly catalog: Catalog) {}

  list(kind: SharedKind): MergedItem[] {
    const lists = getOrCreate(this.lists, this.catalog.entries(), () => new Map<SharedKind, MergedItem[]>());
    return getOrCreate(lists, kind, () => mergeLists(this.catalog, kind));
  }

  /** Remembers which server returned each resource link, so that a later read of that URI goes to the same server. */
  readonly noteLinks: Middleware = async ({ server, caller }, next) => {
    const result = await next();
    const uris = asArray(result.content).map(uriIn).filter(Boolean);
    if (uris.length > 0)
      await Promise.all(uris.map((uri) => memoryOf(caller.peer).set({ key: linkKey(uri), value: server.name })));
    return result;
  };

  prompt(name: string): Route {
    const prompts = this.list('prompts');
    const route =
      prompts.find(({ shown }) => shown === name) ??
      prompts.find(({ server, original }) => qualifiedPrompt(server.name, original) === name);
    if (route) return route;
    for (const { server } of this.catalog.entries()) {
      const prefix = qualifiedPrompt(server.name, '');
      if (this.isPersonal(server) && name.startsWith(prefix)) return { server, original: name.slice(prefix.length) };
    }
    const [only, ...others] = this.catalog.entries().filter(({ server }) => this.isPersonal(server));
    if (only && others.length === 0 && prompts.length === 0) return { server: only.server, original: name };
    const names = prompts.map(({ shown }) => shown);
    const hint = didYouMean(name, names);
    throwInvalidInput(`There is no prompt ${quoted(name)}.${hint} List the prompts to see their names.`);
  }

  /** Accepts a resource's URI or a URI template. */
  resource(uri: string, peer: Peer): Route {
    const entries = this.catalog.entries().filter(({ server }) => !server.disabled);
    const prefixOf = (server: ServerConfig): string => qualifiedUri(server.name, '');
    const named = entries.find(({ server }) => uri.startsWith(prefixOf(server)))?.server;
    if (named) return { server: named, original: uri.slice(prefixOf(named).length) };
    const linked = entries.find(({ server }) => server.name === memoryOf(peer).get(linkKey(uri)))?.server;
    const [server, ...others] = new Set(linked ? [linked] : this.serversFor(uri, entries));
    if (server && others.length === 0) return { server, original: uri };
    if (!server) throwInvalidInput(`No server has the resource ${quoted(uri)}. List the resources to see their URIs.`);
    const choices = [server, ...others].map(({ name }) => quoted(qualifiedUri(name, uri))).join(', ');
    throwInvalidInput(`Several servers may have the resource ${quoted(uri)}. Use one of these URIs: ${choices}.`);
  }

  private isPersonal(server: ServerConfig): boolean {
    return !server.disabled && this.catalog.isPersonal(server);
  }

  /** The servers that list the URI, or else those with the best matching template, or else all that have resources. */
  private serversFor(uri: string, entries: CatalogEntry[]): ServerConfig[] {
    const templates = this.list('resourceTemplates');
    const listing = [...this.list('resources'), ...templates].filter(({ original }) => original === uri);
    const scores = templates.map(({ original }) => templateScore(original, uri));
    const closest = templates.filter((_, at) => scores[at] === Math.max(0, ...scores));
    const capable = entries.filter(({ server, listing }) =>
      listing ? listing.info.capabilities.resources : this.isPersonal(server),
    );
    const found: { server: ServerConfig }[] = [listing, closest, capable].find((some) => some.length > 0) ?? [];
    return found.map(({ server }) => server);
  }
}
