// Finds the keys with which an identity provider signs its tokens.

import type { JSONWebKeySet } from 'jose';
import { McpfindError, reasonOf } from '../../errors/error.js';
import { oauthFetch } from '../../oauth/context.js';
import { isSameUrl, isSecureUrl } from '../../oauth/urls.js';
import { asObject, asString, type JsonObject } from '../../util/objects.js';
import { quoted } from '../../util/text.js';

export interface SigningKeys extends JSONWebKeySet {
  /** The issuer as the provider spells it, which may differ from the config by a final slash. */
  issuer: string;
}

function fail(problem: string): never {
  throw new McpfindError('unavailable', `The identity provider's keys can't be read: ${problem}`);
}

/** The addresses of OpenID Connect and RFC 8414. With a path in the issuer, they differ in where the path goes. */
function metadataUrls(issuer: string): Set<string> {
  const { origin, pathname } = new URL(issuer);
  const path = pathname.replace(/\/$/, '');
  const names = ['/.well-known/openid-configuration', '/.well-known/oauth-authorization-server'];
  return new Set(names.flatMap((name) => [origin + path + name, origin + name + path]));
}

/** Returns an empty object if the address has no JSON document. */
async function read(url: string): Promise<JsonObject> {
  const response = await oauthFetch({ url, headers: {} })(url, { headers: { accept: 'application/json' } }).catch(
    (error) => fail(`${url} can't be reached: ${reasonOf(error)}. Check the network, and issuer in [auth].`),
  );
  const document = asObject(await response.json().catch(() => undefined));
  if (response.status >= 500 || response.status === 429) fail(`${url} answered HTTP ${response.status}. Try again.`);
  return response.ok ? document : {};
}

export async function fetchSigningKeys(issuer: string): Promise<SigningKeys> {
  let problem = `${issuer} has no metadata with a jwks_uri.`;
  for (const url of metadataUrls(issuer)) {
    const metadata = await read(url);
    const [named, keysUrl] = [asString(metadata.issuer), asString(metadata.jwks_uri)];
    if (!keysUrl) continue;
    if (!isSameUrl(named, issuer)) {
      problem = `${url} describes the issuer ${quoted(named)}.`;
      continue;
    }
    if (!isSecureUrl(keysUrl)) fail(`their address, ${quoted(keysUrl)}, is not https. Correct it at the provider.`);
    const { keys } = await read(keysUrl);
    if (!Array.isArray(keys)) fail(`${keysUrl} has no list of keys. Check the provider.`);
    return { issuer: named, keys };
  }
  return fail(`${problem} Set issuer in [auth] to the "iss" claim of the tokens.`);
}
