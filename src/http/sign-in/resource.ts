// The gateway as a protected resource (RFC 9728): how a client finds the provider, and which tokens are meant for it.

import type { AuthConfig } from '../../config/auth.js';
import { HttpError, type HttpResponse, type Incoming, json } from '../listener.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';
const MCP_PATH = /^\/mcp(\/[^/]+)?\/?$/;

const withoutSlash = (text: string): string => text.replace(/\/$/, '');

export const isMetadataPath = (path: string): boolean => path === WELL_KNOWN || path.startsWith(`${WELL_KNOWN}/`);

/** Any page may read the metadata. It is served for any server's name, so that it doesn't tell which ones exist. */
export function resourceMetadata({ method, url, headers }: Incoming, origin: string, auth: AuthConfig): HttpResponse {
  const cors = { 'access-control-allow-origin': '*' };
  const path = withoutSlash(url.pathname.slice(WELL_KNOWN.length));
  if (path && !MCP_PATH.test(path)) throw new HttpError(404, 'There is nothing here. MCP is at /mcp.', cors);
  if (method === 'OPTIONS') {
    const asked = headers['access-control-request-headers'] ?? '';
    return { status: 204, headers: { ...cors, 'access-control-allow-headers': asked } };
  }
  if (method !== 'GET' && method !== 'HEAD') throw new HttpError(405, 'This method is not allowed.', { allow: 'GET' });
  // A client that reads only the root's metadata must still ask for a token that the gateway accepts.
  const resource = path ? origin + path : (auth.audience.find((name) => name.startsWith(`${origin}/`)) ?? origin);
  const metadata = {
    resource,
    authorization_servers: [auth.issuer],
    scopes_supported: auth.scopes.length > 0 ? auth.scopes : undefined,
    bearer_methods_supported: ['header'],
    resource_name: 'mcpfind',
  };
  return json(metadata, 200, cors);
}

/** Returns the parameters of a 401's challenge that start a client's sign-in. */
export function challengeParams(path: string, origin: string, { scopes }: AuthConfig): string[] {
  const metadata = `resource_metadata="${origin}${WELL_KNOWN}${MCP_PATH.test(path) ? withoutSlash(path) : ''}"`;
  return scopes.length > 0 ? [metadata, `scope="${scopes.join(' ')}"`] : [metadata];
}

/**
 * Whether a token's `aud` covers a request. A client asks for a token for the address that it connects to, so one for
 * `/mcp/SERVER` below a configured audience is good at that path. The request's Host has no say, since anyone sets it.
 */
export function isForAudience(aud: unknown, path: string, { audience }: AuthConfig): boolean {
  const given = [aud].flat().flatMap((name) => (typeof name === 'string' ? withoutSlash(name) : []));
  return audience.map(withoutSlash).some((name) => {
    if (given.includes(name)) return true;
    if (!MCP_PATH.test(path) || !/^https?:/.test(name) || !URL.canParse(name)) return false;
    const addresses = ['/mcp', withoutSlash(path)].map((end) => new URL(name).origin + end);
    return addresses.some((address) => address.startsWith(`${name}/`) && given.includes(address));
  });
}
