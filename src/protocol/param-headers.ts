import { asObject, asString, isObject, type JsonObject } from '../util/objects.js';
import { HEADER_NAME } from './fetch.js';

// Protocol 2026-07-28 requires arguments annotated with `x-mcp-header` to be repeated in `Mcp-Param-*` HTTP headers.
// This file builds those headers, checks them, and validates the annotations.

const ANNOTATION = 'x-mcp-header';
const PLAIN = /^[!-~](?:[\t -~]*[!-~])?$/;
const WRAPPED = /^=\?base64\?(.*)\?=$/;

const base64 = (text: string): string => Buffer.from(text).toString('base64');

const encode = (text: string): string =>
  PLAIN.test(text) && !text.startsWith('=?base64?') ? text : `=?base64?${base64(text)}?=`;

/** Returns undefined if the header value is malformed. */
function decode(header: string): string | undefined {
  const wrapped = WRAPPED.exec(header)?.[1];
  if (wrapped === undefined) return header === '' || PLAIN.test(header) ? header : undefined;
  // Node's decoder skips invalid characters, so encode the text again to detect them.
  const text = Buffer.from(wrapped, 'base64').toString();
  return base64(text) === wrapped ? text : undefined;
}

function headerArguments(schema: JsonObject, args: JsonObject): [string, unknown][] {
  return Object.entries(asObject(schema.properties)).flatMap(([key, property]): [string, unknown][] => {
    const name = asObject(property)[ANNOTATION];
    const value = Object.hasOwn(args, key) ? args[key] : undefined;
    if (typeof value === 'object') return headerArguments(asObject(property), asObject(value));
    const named = typeof name === 'string' && HEADER_NAME.test(name);
    return named && /string|number|boolean/.test(typeof value) ? [[`Mcp-Param-${name}`, value]] : [];
  });
}

export const paramHeaders = (schema: JsonObject, args: JsonObject): Record<string, string> =>
  Object.fromEntries(headerArguments(schema, args).map(([name, value]) => [name, encode(String(value))]));

export function headerMatches(header: string | undefined, value: unknown): boolean {
  const text = header === undefined ? undefined : decode(header);
  const isNumber = typeof value === 'number' && /^-?\d+(\.\d+)?$/.test(text ?? '');
  return isNumber ? Number(text) === value : text === String(value);
}

/** Returns the name of the first header that is missing or differs from its argument. */
export const mismatchedHeader = (
  schema: JsonObject,
  args: JsonObject,
  headers: Record<string, string | undefined>,
): string | undefined =>
  headerArguments(schema, args).find(([name, value]) => !headerMatches(headers[name.toLowerCase()], value))?.[0];

const PRIMITIVES: unknown[] = ['string', 'integer', 'boolean'];
/** Keywords whose values are data and not schemas, so they can't contain annotations. */
const DATA_KEYWORDS = ['const', 'default', 'enum', 'example', 'examples'];
/** Keywords whose values hold schemas by name. */
const SCHEMA_MAPS = ['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions'];

/** Finds every annotated schema. `isParameter` is true if the path to the schema uses only `properties`. */
function annotatedSchemas(root: JsonObject): { schema: JsonObject; isParameter: boolean }[] {
  const all = [{ schema: root, isParameter: true }];
  for (const { schema, isParameter } of all) {
    for (const [keyword, value] of Object.entries(schema).filter(([keyword]) => !DATA_KEYWORDS.includes(keyword))) {
      const parts = SCHEMA_MAPS.includes(keyword) ? Object.values(asObject(value)) : [value].flat();
      for (const part of parts.filter(isObject))
        all.push({ schema: part, isParameter: isParameter && keyword === 'properties' });
    }
  }
  return all.filter(({ schema }) => ANNOTATION in schema);
}

/** Describes the first invalid annotation, if any. A tool with such an annotation must not be called over HTTP. */
export function headerAnnotationProblem(inputSchema: JsonObject): string | undefined {
  const names = new Set<string>();
  for (const { schema, isParameter } of annotatedSchemas(inputSchema)) {
    const name = asString(schema[ANNOTATION]).toLowerCase();
    const types = [schema.type].flat().filter((type) => type !== 'null');
    if (!HEADER_NAME.test(name)) return `an ${ANNOTATION} is not a valid header name`;
    if (names.has(name)) return `two parameters have the same ${ANNOTATION}`;
    if (!isParameter || !types.every((type) => PRIMITIVES.includes(type)))
      return `an ${ANNOTATION} is not on a string, integer or boolean parameter`;
    names.add(name);
  }
  return undefined;
}
