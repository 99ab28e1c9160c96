// What each step of OAuth needs: the server's settings, and a `fetch` that keeps secrets from other parties.

import type { OAuthClientInformationMixed } from '@modelcontextprotocol/client';
import type { LoginTarget } from '../config/launch.js';
import type { OAuthSettings } from '../config/schema.js';
import type { ServerConfig } from '../config/server.js';
import type { Logger } from '../log/logger.js';
import { endpointOf, httpFetch } from '../protocol/fetch.js';
import type { DeclaredEndpoints } from './declared.js';
import { isSecureUrl, targetOf } from './urls.js';

const TIMEOUT_MS = 30_000;
const MAX_REDIRECTS = 5;

export type OAuthFetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

export interface OAuthContext {
  server: ServerConfig;
  settings: OAuthSettings;
  fetch: OAuthFetch;
  log: Logger;
  /** The endpoints in an API's spec. They are the last resort. */
  declared?: DeclaredEndpoints;
}

/** A POST carries a code or a secret, so it stays within its origin. A GET only reads public metadata. */
function redirectToFollow(from: URL, method: string, { status, headers }: Response): URL | undefined {
  const location = headers.get('location');
  if (![301, 302, 303, 307, 308].includes(status) || !location || !URL.canParse(location, from.href)) return undefined;
  const to = new URL(location, from);
  const isSameOrigin = to.origin === from.origin;
  return (method === 'GET' ? isSameOrigin || isSecureUrl(to.href) : isSameOrigin && status >= 307) ? to : undefined;
}

/** Adds the server's configured headers to requests for the server's own origin, where a gateway may demand them. */
export function oauthFetch(target: LoginTarget): OAuthFetch {
  const own = endpointOf(target);
  return async (first, init = {}) => {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    for (let url = new URL(first), redirects = 0; ; redirects++) {
      const headers = new Headers(url.origin === own.url.origin ? own.headers : undefined);
      for (const [name, value] of new Headers(init.headers)) headers.set(name, value);
      const response = await httpFetch(url, { ...init, headers, signal, redirect: 'manual' });
      const next = redirectToFollow(url, init.method ?? 'GET', response);
      if (!next || redirects === MAX_REDIRECTS) return response;
      await response.body?.cancel();
      url = next;
    }
  };
}

export function oauthContext(server: ServerConfig, log: Logger, declared?: DeclaredEndpoints): OAuthContext {
  const target = targetOf(server);
  return { server, settings: target.oauth ?? {}, fetch: oauthFetch(target), log, declared };
}

/** Keeps secrets out of the log. Users' tokens are too many to remember for ever, and each use notes them again. */
export function hideSecrets({ server, log }: OAuthContext, secrets: string[]): void {
  if (server.user) for (const secret of secrets.filter(({ length }) => length >= 4)) log.addRecentSecret(secret);
  else log.addSecrets(secrets);
}

/** Returns the OAuth client that the config sets, if any. Without one, mcpfind registers a client at login. */
export const presetClient = ({ client_id, client_secret }: OAuthSettings): OAuthClientInformationMixed | undefined =>
  client_id ? { client_id, client_secret: client_secret || undefined } : undefined;

export const usesClientCredentials = ({ grant }: OAuthSettings = {}): boolean => grant === 'client_credentials';
