// The checks that refuse a call even where the backend would run it, and the text that reports problems.

import { McpfindError } from '../errors/error.js';
import { didYouMean } from '../errors/nearest.js';
import { jsonIn, stringifyJson } from '../protocol/json.js';
import { getOrCreate, type JsonObject } from '../util/objects.js';
import { oneLine, stripInvisible, truncate } from '../util/text.js';
import { Declarations } from './declarations.js';
import { parametersOf, readableSchema } from './json-schema.js';
import { findMisspellings } from './misspelling.js';
import { signatureOf } from './signature.js';

const MAX_PROBLEMS = 5;
const MAX_PROBLEM_CHARS = 400;
const EMPTY_ARGUMENTS_HINT =
  'If your arguments arrive empty, send them as a JSON string: "arguments": "{\\"name\\": \\"value\\"}".';

interface CompiledSchema {
  declarations: Declarations;
  /** The required arguments that have no default. */
  required: string[];
}

const compiled = new WeakMap<JsonObject, CompiledSchema>();

/** A schema is read once, and not in every call. */
const compile = (schema: JsonObject): CompiledSchema =>
  getOrCreate(compiled, schema, () => {
    const declarations = new Declarations(schema);
    const required = parametersOf(schema, schema)
      .filter(({ name, required }) => required && !declarations.child(name).hasDefault)
      .map(({ name }) => name);
    return { declarations, required };
  });

/** Describes the required arguments that are missing and have no default. */
export function missingArguments(args: JsonObject, schema: JsonObject): string[] {
  return compile(schema)
    .required.filter((name) => !Object.hasOwn(args, name))
    .map((name) => `"${name}" is required.`);
}

/** Describes misspelled keys. Most servers ignore an unknown key, so the tool would run without its value. */
export function misspelledKeys(args: JsonObject, schema: JsonObject): string[] {
  return findMisspellings(args, compile(schema).declarations).map(
    ({ path, meant }) => `"${path.join('.')}" is not allowed. Did you mean "${meant}"?`,
  );
}

/**
 * Describes the arguments that can't become part of an HTTP request: one that has no place in it, and JSON text for an
 * object or array, which would be sent as one string.
 */
export function unsendableArguments(args: JsonObject, schema: JsonObject): string[] {
  const declared = compile(schema).declarations;
  return Object.entries(args).flatMap(([key, value]) => {
    if (!declared.keys.has(key)) return `"${key}" is not allowed.${didYouMean(key, declared.keys)}`;
    const { types } = declared.child(key);
    const needsStructure = !types.includes('string') && (types.includes('object') || types.includes('array'));
    const isJsonText = needsStructure && typeof value === 'string' && jsonIn(value);
    return isJsonText ? `"${key}" is JSON in a string. Send the value itself, without quotes.` : [];
  });
}

/** Lists the problems, followed by the schema. A schema longer than `maxSchemaChars` is shown as a signature. */
export function explainProblems(
  problems: string[],
  args: JsonObject,
  schema: JsonObject,
  maxSchemaChars = Infinity,
): string {
  const whole = stringifyJson(readableSchema(schema));
  const signature = (): string => truncate(stripInvisible(signatureOf(schema, maxSchemaChars)), maxSchemaChars);
  return [
    ...[...new Set(problems)].slice(0, MAX_PROBLEMS).map((text) => `- ${truncate(oneLine(text), MAX_PROBLEM_CHARS)}`),
    ...(Object.keys(args).length === 0 ? [EMPTY_ARGUMENTS_HINT] : []),
    whole.length <= maxSchemaChars ? `Its schema: ${whole}` : `Its params: ${signature()}`,
  ].join('\n');
}

/** Builds the error for a call that is refused. `name` is the tool as `server/tool`. */
export function wrongArguments(name: string, details: string, advice?: string): McpfindError {
  const lines = [`Wrong arguments for ${name}, which was not called:`, details, advice];
  return new McpfindError('invalid_arguments', lines.filter(Boolean).join('\n'));
}
