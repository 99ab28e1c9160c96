import type { Tool } from '../protocol/mcp.js';
import { asArray, digest, isObject } from '../util/objects.js';
import type { Catalog, CatalogEntry } from './catalog.js';
import type { ToolChange } from './pin-rules.js';
import { pinnedPart } from './pins.js';

interface Difference {
  /** Such as `inputSchema.properties.title.type`. */
  path: string;
  before?: unknown;
  after?: unknown;
  breaking: boolean;
}

interface ChangedValue {
  keys: string[];
  before: unknown;
  after: unknown;
}

/** Schema keywords whose keys are user-chosen names, and so must not be read as keywords. */
const KEYS_ARE_NAMES = /^(properties|patternProperties|\$defs|definitions)$/;
const LISTS_SCHEMAS = /^(anyOf|oneOf|allOf|prefixItems)$/;
const ONLY_DESCRIBES =
  /^(description|title|examples?|deprecated|format|readOnly|writeOnly|\$schema|\$comment|\$id|x-.*)$/;

function* changedValues(keys: string[], before: unknown, after: unknown): Generator<ChangedValue> {
  const arePaired =
    LISTS_SCHEMAS.test(keys.at(-1) ?? '') &&
    Array.isArray(before) &&
    Array.isArray(after) &&
    before.length === after.length;
  if (arePaired || (isObject(before) && isObject(after))) {
    const [from, to] = [new Map(Object.entries(before as object)), new Map(Object.entries(after as object))];
    for (const key of new Set([...from.keys(), ...to.keys()]))
      yield* changedValues([...keys, key], from.get(key), to.get(key));
  } else if (digest([before, before === null]) !== digest([after, after === null])) yield { keys, before, after };
}

function hasItemsNotIn(list: unknown[], other: unknown[]): boolean {
  const known = new Set(other.map((item) => digest(item)));
  return list.some((item) => !known.has(digest(item)));
}

const typesOf = (type: unknown): unknown[] =>
  [type].flat().flatMap((name) => (name === 'number' ? [name, 'integer'] : name));

/** Whether a keyword's new value may reject input that the old value accepted. If unsure, returns true. */
function narrows(keyword: string, before: unknown, after: unknown): boolean {
  if (after === undefined || ONLY_DESCRIBES.test(keyword) || keyword === 'default') return false;
  if (keyword === 'required' || keyword === 'allOf') return hasItemsNotIn(asArray(after), asArray(before));
  if (keyword === 'additionalProperties') return after !== true && before !== false;
  if (before === undefined) return !KEYS_ARE_NAMES.test(keyword);
  if (keyword === 'type') return hasItemsNotIn(typesOf(before), typesOf(after));
  if (/^(enum|anyOf|oneOf)$/.test(keyword)) return hasItemsNotIn(asArray(before), asArray(after));
  if (/^(min|exclusiveMin)/.test(keyword)) return Number(after) > Number(before);
  if (/^(max|exclusiveMax)/.test(keyword)) return Number(after) < Number(before);
  return true;
}

/** Whether a change may break existing calls or the code that reads their results. */
function breaks({ keys: [part, ...keys], before, after }: ChangedValue): boolean {
  if (part !== 'inputSchema' && part !== 'outputSchema') return false;
  let isName = false;
  let keyword = '';
  for (const key of keys) {
    isName = !isName && KEYS_ARE_NAMES.test(keyword);
    keyword = key;
    if (!isName && ONLY_DESCRIBES.test(key)) return false;
  }
  // Removing a parameter, a result field or a whole schema breaks callers. Additions break only through `required`.
  if (isName || keyword === '' || KEYS_ARE_NAMES.test(keyword)) return after === undefined;
  if (part === 'outputSchema') return keyword !== 'additionalProperties' && narrows(keyword, after, before);
  return (keyword === 'default' && before !== undefined) || narrows(keyword, before, after);
}

/** Lists the values that differ between two definitions of a tool. Without `before`, every part of `after` is new. */
export function differences(before: Tool | undefined, after: Tool): Difference[] {
  return [...changedValues([], before ? pinnedPart(before) : { name: after.name }, pinnedPart(after))].map(
    (changed) => ({
      path: changed.keys.join('.'),
      before: changed.before,
      after: changed.after,
      breaking: breaks(changed),
    }),
  );
}

export interface ReviewedChange extends ToolChange {
  server: string;
  withheld: boolean;
  /** Whether a call that worked before may now fail, or its result be misread. */
  breaking: boolean;
  differences: Difference[];
}

/** Lists a server's tool changes for the user. `accept` pins exactly these changes, even if more arrive meanwhile. */
export async function review(
  catalog: Catalog,
  entry: CatalogEntry,
): Promise<{ changes: ReviewedChange[]; accept(): Promise<void> }> {
  const { server } = entry;
  const withheld = catalog.withheld(entry);
  const listed = catalog
    .changes(entry)
    .map((change) => ({ change, own: catalog.definitionForReview(entry, change.tool) }));
  const stored = await catalog.pins.definitions(server, catalog.changes(entry));
  const pairs = listed.map(({ change, own }) => {
    const { definition, seenDefinition } = stored.get(change.tool) ?? {};
    return {
      change,
      before: change.kind === 'added' ? undefined : definition,
      after: change.kind === 'removed' ? undefined : (seenDefinition ?? own),
    };
  });
  return {
    changes: pairs.map(({ change, before, after }) => {
      const found = after ? differences(before, after) : [];
      return {
        server: server.name,
        ...change,
        withheld: withheld.includes(change.tool),
        breaking: !after || found.some(({ breaking }) => breaking),
        differences: found,
      };
    }),
    async accept() {
      const present = pairs.flatMap(({ after }) => after ?? []);
      const removed = pairs.flatMap(({ before, after }) => (before && !after ? before : []));
      if (pairs.length > 0) await catalog.pins.accept(server, present, removed);
    },
  };
}
