// The protocol versions that mcpfind serves, and the envelope that each 2026-07-28 request has in its `_meta`.

import { asObject, asScalar, isObject, type JsonObject } from '../util/objects.js';
import { RpcCode, RpcError } from './mcp.js';

export const MODERN_VERSION = '2026-07-28';
/** The newest comes first. */
export const LEGACY_VERSIONS = ['2025-11-25', '2025-06-18', '2025-03-26', '2024-11-05', '2024-10-07'];

export const LOG_LEVELS = ['debug', 'info', 'notice', 'warning', 'error', 'critical', 'alert', 'emergency'];

export const META = {
  version: 'io.modelcontextprotocol/protocolVersion',
  clientInfo: 'io.modelcontextprotocol/clientInfo',
  capabilities: 'io.modelcontextprotocol/clientCapabilities',
  logLevel: 'io.modelcontextprotocol/logLevel',
  serverInfo: 'io.modelcontextprotocol/serverInfo',
  subscriptionId: 'io.modelcontextprotocol/subscriptionId',
} as const;

/** What each key of the envelope must be. */
const ENVELOPE: [key: string, expected: string, isValid: (value: unknown) => boolean][] = [
  [META.version, 'a string', (value) => typeof value === 'string'],
  [META.capabilities, 'an object', isObject],
  [META.clientInfo, 'an object', (value) => value === undefined || isObject(value)],
  [META.logLevel, 'a log level', (value) => value === undefined || LOG_LEVELS.includes(value as string)],
];

export const metaOf = (params: unknown): JsonObject => asObject(asObject(params)._meta);

/** Whether a message names a protocol version in its `_meta`, as only those of 2026-07-28 and later do. */
export const hasEnvelope = (params: unknown): boolean => META.version in metaOf(params);

export const unsupportedVersion = (requested: unknown): RpcError =>
  new RpcError(RpcCode.unsupportedVersion, `Unsupported protocol version: ${asScalar(requested)}`, {
    supported: [MODERN_VERSION],
    requested,
  });

/** Returns the error for a request whose envelope is incomplete, or names a version that mcpfind doesn't speak. */
export function envelopeError(params: unknown): RpcError | undefined {
  const meta = metaOf(params);
  const [key, expected] = ENVELOPE.find(([key, , isValid]) => !isValid(meta[key])) ?? [];
  if (key) return new RpcError(RpcCode.invalidParams, `Invalid _meta envelope: "${key}" must be ${expected}.`);
  return meta[META.version] === MODERN_VERSION ? undefined : unsupportedVersion(meta[META.version]);
}
