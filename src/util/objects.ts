import { createHash } from 'node:crypto';

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** These three functions read untrusted JSON. Each returns an empty value if its argument has the wrong type. */
export const asObject = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const asArray = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const asString = (value: unknown): string => (typeof value === 'string' ? value : '');

/** Drops an object or an array, on which `String` and `Number` throw if it has a key such as `toString`. */
export const asScalar = (value: unknown): unknown => (value && typeof value === 'object' ? undefined : value);

export const isDefined = <T>(value: T | undefined): value is T => value !== undefined;

export const union = (a: string[] = [], b: string[] = []): string[] => [...new Set([...a, ...b])];

export function mapValues<T, U>(object: Record<string, T>, map: (value: T, key: string) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

/** Copies a JSON value, passing each string, number, boolean and null through `map`. */
export function mapLeaves(value: unknown, map: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => mapLeaves(item, map));
  return isObject(value) ? mapValues(value, (item) => mapLeaves(item, map)) : map(value);
}

/** Whether any primitive in a JSON value passes the test. It avoids recursion, since results can nest to any depth. */
export function someLeaf(value: unknown, test: (leaf: unknown) => boolean): boolean {
  for (const pending = [value]; pending.length > 0; ) {
    const item = pending.pop();
    if (typeof item === 'object' && item !== null) for (const inner of Object.values(item)) pending.push(inner);
    else if (test(item)) return true;
  }
  return false;
}

export const isInfinite = (value: unknown): boolean => value === Infinity || value === -Infinity;

export function nestsDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => nestsDeeperThan(item, levels - 1));
}

/** Returns a short hash of a JSON value. The order of object keys doesn't affect the hash. */
export function digest(value: unknown): string {
  const sorted = (_key: string, item: unknown): unknown => {
    if (typeof item === 'bigint' || isInfinite(item)) return ['\0bigint', String(item)];
    return isObject(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  };
  return createHash('sha256').update(JSON.stringify(value, sorted)).digest('hex').slice(0, 32);
}

interface Cache<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

export function getOrCreate<K, V>(cache: Cache<K, V>, key: K, make: () => V): V {
  let value = cache.get(key);
  if (value === undefined) {
    value = make();
    cache.set(key, value);
  }
  return value;
}

/** A map that drops its oldest entry when full, so that a cache with keys from clients can't grow without limit. */
export class BoundedMap<K, V> extends Map<K, V> {
  constructor(private readonly capacity: number) {
    super();
  }

  override set(key: K, value: V): this {
    this.delete(key);
    if (this.size >= this.capacity) this.delete(this.keys().next().value as K);
    return super.set(key, value);
  }
}
