import { asArray, asObject, getOrCreate, isObject, type JsonObject } from '../util/objects.js';
import { dereference } from './json-schema.js';

const PART_KEYWORDS = ['allOf', 'anyOf', 'oneOf', 'if', 'then', 'else'];

/** Returns the schemas with all their parts and alternatives, at any depth and with references followed. */
function withParts(schemas: unknown[], root: JsonObject): JsonObject[] {
  const found = new Set(schemas);
  const parts: JsonObject[] = [];
  // The loop also visits what it adds. The set ends it where a schema refers to itself.
  for (const schema of found) {
    const part = dereference(schema, root);
    parts.push(part);
    const inner = [...PART_KEYWORDS.flatMap((key) => part[key]), ...Object.values(asObject(part.dependentSchemas))];
    for (const item of inner.filter(isObject)) found.add(item);
  }
  return parts;
}

function allowsOtherKeys(part: JsonObject): boolean {
  const others = part.additionalProperties ?? part.unevaluatedProperties;
  if (others || part.patternProperties || part.propertyNames) return true;
  const isDescribed = others === false || ['properties', ...PART_KEYWORDS].some((key) => key in part);
  return part.type === 'object' && !isDescribed;
}

/** What a schema declares for one place in the arguments, in any of its alternatives. */
export class Declarations {
  private readonly parts: JsonObject[];
  private readonly children = new Map<string | undefined | null, Declarations>();
  readonly keys: Set<string>;

  constructor(
    private readonly root: JsonObject,
    schemas: unknown[] = [root],
  ) {
    this.parts = withParts(schemas, root);
    const keysOf = (part: JsonObject): unknown[] => [Object.keys(asObject(part.properties)), asArray(part.required)];
    this.keys = new Set(this.parts.flatMap((part) => keysOf(part).flat().map(String)));
  }

  /** Whether keys that are not declared are allowed on purpose, and not only because nothing forbids them. */
  get allowsOtherKeys(): boolean {
    return this.parts.some(allowsOtherKeys);
  }

  get hasDefault(): boolean {
    return this.parts.some((part) => 'default' in part);
  }

  get types(): unknown[] {
    return this.parts.flatMap((part) => part.type ?? []);
  }

  /** Returns the declarations for a property or, without a key, for the items of an array. */
  child(key?: string): Declarations {
    const schemasIn = (part: JsonObject): unknown[] => {
      if (key === undefined) return [part.items, part.prefixItems].flat();
      const properties = asObject(part.properties);
      return [Object.hasOwn(properties, key) ? properties[key] : part.additionalProperties];
    };
    const make = (): Declarations => new Declarations(this.root, this.parts.flatMap(schemasIn).filter(isObject));
    // All undeclared keys share one entry, since callers can make up any number of them.
    return getOrCreate(this.children, key === undefined || this.keys.has(key) ? key : null, make);
  }
}
