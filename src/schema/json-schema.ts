import { asArray, asObject, asString, isObject, type JsonObject, mapValues } from '../util/objects.js';
import { stripInvisible } from '../util/text.js';

const DEFINITION_KEYS = ['$defs', 'definitions'];
const MAX_HOPS = 8;

/** Splits a reference such as `#/$defs/Node` into its keys. */
function pointerPath(reference: string): string[] {
  const decode = (part: string): string => {
    try {
      return decodeURIComponent(part);
    } catch {
      return part;
    }
  };
  const parts = decode(reference).split('/').slice(1);
  return parts.map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));
}

/** Follows a schema's `$ref` within `root`, and keeps the keywords beside it. An unresolved reference adds nothing. */
export function dereference(schema: unknown, root: JsonObject): JsonObject {
  let current = asObject(schema);
  for (let hops = 0; typeof current.$ref === 'string' && hops < MAX_HOPS; hops++) {
    const { $ref, ...siblings } = current;
    const step = (node: unknown, key: string): unknown => (node as JsonObject | undefined)?.[key];
    current = { ...asObject($ref.startsWith('#') && pointerPath($ref).reduce(step, root)), ...siblings };
  }
  return current;
}

export interface Parameter {
  name: string;
  schema: JsonObject;
  required: boolean;
}

/** Lists an object schema's properties, including those from `allOf`, `anyOf` and `oneOf`. Required ones come first. */
export function parametersOf(schema: unknown, root: JsonObject): Parameter[] {
  const own = dereference(schema, root);
  const parts = (key: string): JsonObject[] => asArray(own[key]).map((part) => dereference(part, root));
  const mandatory = [own, ...parts('allOf')];
  const required = new Set(
    mandatory.flatMap((part) => asArray(part.required)).filter((name) => typeof name === 'string'),
  );
  const properties = new Map<string, unknown>();
  for (const part of [...mandatory, ...parts('anyOf'), ...parts('oneOf')]) {
    for (const [name, property] of Object.entries(asObject(part.properties))) {
      if (!properties.has(name)) properties.set(name, property);
    }
  }
  return [...new Set([...properties.keys(), ...required])]
    .map((name) => ({ name, schema: dereference(properties.get(name), root), required: required.has(name) }))
    .sort((a, b) => Number(b.required) - Number(a.required));
}

/** Yields every string that may be a reference. References also occur outside `$ref`, in a discriminator's mapping. */
function* referencesIn(value: unknown, key = ''): Generator<string> {
  if (typeof value === 'string' && (value.startsWith('#/') || /^\$(ref|dynamicRef|recursiveRef)$/.test(key)))
    yield value;
  if (typeof value !== 'object' || value === null) return;
  for (const [name, item] of Object.entries(value)) yield* referencesIn(item, name);
}

function withoutUnusedDefinitions(schema: JsonObject): JsonObject {
  const groups = DEFINITION_KEYS.filter((key) => isObject(schema[key]));
  if (groups.length === 0) return schema;
  const used = new Set<string>();
  const pending = Object.entries(schema).flatMap(([key, value]) =>
    groups.includes(key) ? [] : [{ [key]: value }],
  ) as unknown[];
  while (pending.length > 0) {
    for (const reference of referencesIn(pending.pop())) {
      // A reference to an anchor or an id could point into any definition, so keep all definitions.
      if (reference !== '#' && !reference.startsWith('#/')) return schema;
      const [group = '', name = ''] = pointerPath(reference);
      if (!groups.includes(group) || used.has(`${group}/${name}`)) continue;
      used.add(`${group}/${name}`);
      pending.push(asObject(schema[group])[name]);
    }
  }
  const entries = Object.entries(schema).flatMap(([key, value]) => {
    if (!groups.includes(key)) return [[key, value]];
    const kept = Object.entries(asObject(value)).filter(([name]) => used.has(`${key}/${name}`));
    return kept.length > 0 ? [[key, Object.fromEntries(kept)]] : [];
  });
  return Object.fromEntries(entries);
}

/** Returns the schema of an object whose only property has the given schema. References are moved along with it. */
export function nestedUnder(name: string, schema: JsonObject): JsonObject {
  const move = (value: unknown, key = '', parent = ''): unknown => {
    const isKeyword = !/^(properties|patternProperties|dependentSchemas|\$defs|definitions)$/.test(parent);
    if (isKeyword && /^(const|enum|default|examples)$/.test(key)) return value;
    if (typeof value === 'string')
      return /^\$(dynamicR|r)ef$/.test(key) ? value.replace(/^#(?=\/|$)/, () => `#/properties/${name}`) : value;
    if (Array.isArray(value)) return value.map((item) => move(item));
    // Inside a schema with an id of its own, references start from that schema.
    if (!isObject(value) || /^[^#]/.test(asString(value.$id))) return value;
    return mapValues(value, (item, inner) => move(item, inner, isKeyword ? key : ''));
  };
  return { $schema: schema.$schema, type: 'object', properties: { [name]: move(schema) }, required: [name] };
}

/** Strips invisible characters from a schema's strings, except from the values that a call must match exactly. */
export function sanitizeDescriptions(value: unknown, key = ''): unknown {
  if (typeof value === 'string')
    return /^(const|enum|default|pattern|required|\$ref)$/.test(key) ? value : stripInvisible(value);
  if (Array.isArray(value)) return value.map((item) => sanitizeDescriptions(item, key));
  return isObject(value) ? mapValues(value, sanitizeDescriptions) : value;
}

/** Strips invisible characters from a prompt's or resource's titles and descriptions. Names and URIs stay exact. */
export function sanitizeLabels(item: JsonObject): JsonObject {
  return mapValues(item, (value, key) => {
    if (key === 'arguments' && Array.isArray(value)) return value.map((part) => sanitizeLabels(asObject(part)));
    return key === 'title' || key === 'description' ? sanitizeDescriptions(value) : value;
  });
}

/** Prepares an input schema for display: removes unused definitions and invisible characters, and nothing else. */
export const readableSchema = (schema: JsonObject): JsonObject =>
  sanitizeDescriptions(withoutUnusedDefinitions(schema)) as JsonObject;

/** Clients reject a whole tool list if one input schema lacks `type: 'object'`, or has a key such as `required: null`. */
export function listableSchema(schema: JsonObject): JsonObject {
  const { properties, required } = schema;
  return {
    ...schema,
    type: 'object',
    properties: isObject(properties) ? mapValues(properties, asObjectSchema) : undefined,
    required: Array.isArray(required) ? required.filter((name) => typeof name === 'string') : undefined,
  };
}

const asObjectSchema = (schema: unknown): JsonObject => (schema === false ? { not: {} } : asObject(schema));
