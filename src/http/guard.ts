import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import type { ProxySettings } from '../config/schema.js';
import { HttpError, type Incoming } from './listener.js';

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);

const parseUrl = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined);
/** `URL.origin` is "null" for every scheme of an app or a browser extension, so it can't tell them apart. */
const originOf = (url: URL | undefined): string | undefined => url && `${url.protocol}//${url.host}`;
const hostnameOf = (host: string): string | undefined =>
  parseUrl(host.includes('://') ? host : `http://${host}`)?.hostname;

const isListed = (page: URL | undefined, origins: string[]): boolean =>
  page !== undefined &&
  origins.some((allowed) =>
    allowed.includes('://') ? originOf(parseUrl(allowed)) === originOf(page) : allowed === page.host,
  );

type HostSettings = Pick<ProxySettings, 'allowed_hosts' | 'public_url'>;

/** Rejects DNS rebinding by the Host header. Returns the host's name. */
export function checkHost(
  { headers }: Incoming,
  listeningOn: string,
  { allowed_hosts, public_url }: HostSettings,
): string {
  const host = headers.host ?? '';
  const name = /^[\w.:[\]-]+$/.test(host) ? (hostnameOf(host) ?? '') : '';
  // DNS rebinding needs a host name, so any IP address is safe. A gateway may not know all of its own addresses.
  const isOurAddress = !isLoopback(listeningOn) && isIP(name.replace(/^\[|\]$/g, '')) > 0;
  const isNamed =
    name !== '' &&
    [listeningOn, public_url ?? '', ...allowed_hosts].some(
      (allowed) => allowed === '*' || hostnameOf(allowed) === name,
    );
  if (!isLoopback(name) && !isOurAddress && !isNamed)
    throw new HttpError(403, 'This Host is not allowed. Add it to allowed_hosts under [proxy].');
  return name;
}

/**
 * Rejects requests from foreign web pages: DNS rebinding by the Host header, cross-origin requests by the Origin
 * header. Returns the origin if `allowed_origins` lists it, so that the caller can add CORS headers.
 */
export function checkHostAndOrigin(
  incoming: Incoming,
  listeningOn: string,
  settings: HostSettings & Pick<ProxySettings, 'allowed_origins'>,
): string | undefined {
  const name = checkHost(incoming, listeningOn, settings);
  const { allowed_origins, public_url } = settings;
  const { origin, host = '' } = incoming.headers;
  if (origin === undefined) return undefined;
  const page = parseUrl(origin);
  if (allowed_origins.includes('*') || isListed(page, allowed_origins)) return origin;
  if (page && (page.host === host.toLowerCase() || (isLoopback(page.hostname) && isLoopback(name)))) return undefined;
  if (public_url && isListed(page, [public_url])) return undefined;
  throw new HttpError(403, 'This Origin is not allowed. Add it to allowed_origins under [proxy].');
}

/** Returns the gateway's origin as the client reaches it. The request must have passed `checkHost`. */
export function publicOrigin({ headers }: Incoming, { public_url }: Pick<ProxySettings, 'public_url'>): string {
  const scheme = /^https\b/i.test(String(headers['x-forwarded-proto'])) ? 'https' : 'http';
  return new URL(public_url ?? `${scheme}://${headers.host}`).origin;
}

/** A stricter check, for requests that can run a program. Neither "*" nor another port of this machine passes it. */
export function checkOwnOrigin({ headers }: Incoming, allowedOrigins: string[]): void {
  const { origin } = headers;
  const page = parseUrl(origin ?? '');
  if (origin === undefined || page?.host === headers.host?.toLowerCase() || isListed(page, allowedOrigins)) return;
  const fix = "Behind a reverse proxy, pass the Host header on, or add the dashboard's origin to allowed_origins.";
  throw new HttpError(403, `Only the dashboard's own page may send this request. ${fix}`);
}

const sha256 = (token: string): Buffer => createHash('sha256').update(token).digest();

export const bearerToken = ({ headers }: Incoming): string | undefined =>
  /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];

/** Every token is compared, in constant time. */
export function holderOf<Holder extends { token: string }>(given = '', holders: Holder[]): Holder | undefined {
  const hash = sha256(given);
  return holders.filter(({ token }) => timingSafeEqual(sha256(token), hash) && token !== '')[0];
}

/** A 401 with its challenge. `given` is the token that was refused, if there was one. */
export function unauthorized(message: string, given: string | undefined, params: string[] = []): HttpError {
  const all = ['realm="mcpfind"', ...(given ? ['error="invalid_token"'] : []), ...params];
  return new HttpError(401, message, { 'www-authenticate': `Bearer ${all.join(', ')}` });
}

/** Returns the holder of the request's bearer token, or throws 401. */
export function authenticate<Holder extends { token: string }>(incoming: Incoming, holders: Holder[]): Holder {
  const given = bearerToken(incoming);
  const holder = holderOf(given, holders);
  if (holder) return holder;
  const problem = given ? 'This token is not valid.' : 'This request needs a token.';
  throw unauthorized(`${problem} Send it as the header "Authorization: Bearer TOKEN".`, given);
}
