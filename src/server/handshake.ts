import { LEGACY_VERSIONS, MODERN_VERSION } from '../protocol/versions.js';
import type { JsonObject } from '../util/objects.js';
import { IDENTITY } from '../util/package.js';

/** What a server says about itself in either era. */
export interface Introduction {
  capabilities: JsonObject;
  instructions?: string;
}

/** A client that asks for an unknown version is offered the newest one. */
export function initializeResult(params: JsonObject, introduction: Introduction): JsonObject {
  const protocolVersion = LEGACY_VERSIONS.find((version) => version === params.protocolVersion) ?? LEGACY_VERSIONS[0];
  return { protocolVersion, serverInfo: IDENTITY, ...introduction };
}

export const discoverResult = (introduction: Introduction): JsonObject => ({
  supportedVersions: [MODERN_VERSION],
  ...introduction,
});
