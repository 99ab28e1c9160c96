// The login in a browser: OAuth's authorization code grant with PKCE.

import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { computeScopeUnion, type OAuthClientInformationMixed } from '@modelcontextprotocol/client';
import { within } from '../util/async.js';
import type { JsonObject } from '../util/objects.js';
import { type Callback, listenForCallback } from './callback.js';
import type { Challenge } from './challenge.js';
import { type OAuthContext, presetClient } from './context.js';
import type { Login } from './credentials.js';
import { type Discovery, discover, loginAt } from './discovery.js';
import { IssuerError, OAuthFailure } from './errors.js';
import { isSameIssuer } from './issuer.js';
import type { IssuerMetadata } from './metadata.js';
import { configuredParams } from './params.js';
import { providerOf } from './providers.js';
import { registerClient } from './registration.js';
import { requestTokens } from './token-endpoint.js';

const TIMEOUT_MINUTES = 10;
const OFFLINE_ACCESS = 'offline_access';

/** Shows the user the login page. If the browser can't reach mcpfind, pass the browser's final URL to `paste`. */
export type OpenLoginPage = (url: string, paste: Callback['accept']) => void;

/** Returns the issuer's login page. An issuer that ignores PKCE would accept a stolen code, so PKCE must be certain. */
export function loginPageOf({ settings }: OAuthContext, { metadata, provider }: Discovery): URL {
  if (!metadata.authorization_endpoint) {
    throw new OAuthFailure(
      'its issuer has no login page',
      'Set oauth.authorization_url, or oauth.grant = "client_credentials".',
    );
  }
  const declaresPkce = metadata.code_challenge_methods_supported?.includes('S256');
  if (!declaresPkce && !(settings.assume_pkce ?? provider?.assumePkce)) {
    throw new OAuthFailure(
      'its issuer does not declare PKCE with S256',
      "If the provider's documentation says that it supports PKCE, set oauth.assume_pkce = true.",
    );
  }
  return new URL(metadata.authorization_endpoint);
}

export function scopeFor({ scope, metadata, provider }: Discovery, earlier?: Login): string | undefined {
  const stepUp = earlier?.scopeWanted && computeScopeUnion(earlier.tokens?.scope, earlier.scopeWanted);
  const wanted = computeScopeUnion(scope, stepUp);
  // Alone, this scope would replace the default scopes of most issuers.
  const addsOffline = provider?.needsOfflineAccess || (wanted && metadata.scopes_supported?.includes(OFFLINE_ACCESS));
  return addsOffline ? computeScopeUnion(wanted, OFFLINE_ACCESS) : wanted;
}

/** Returns the authorization code. The issuer is checked first, so an error from another issuer is never shown. */
function codeIn(query: URLSearchParams, metadata: IssuerMetadata): string {
  const iss = query.get('iss');
  const isFromOther =
    iss === null
      ? metadata.authorization_response_iss_parameter_supported
      : metadata.issuer &&
        !isSameIssuer(metadata.issuer, iss) &&
        iss !== providerOf(metadata.token_endpoint)?.redirectIssuer;
  if (isFromOther) {
    throw new OAuthFailure(
      `the browser came back from ${iss ?? 'an unnamed issuer'}, and not from the issuer ${metadata.issuer}`,
      'If you pasted an address, paste all of it. If the server names the wrong issuer, set oauth.issuer.',
    );
  }
  const code = query.get('code');
  if (!code) throw new IssuerError(Object.fromEntries(query));
  return code;
}

interface CodeRequest {
  client: OAuthClientInformationMixed;
  redirectUri: string;
  scope?: string;
  verifier: string;
}

/** Adds the request's parameters to the issuer's login page. */
export function loginUrl(
  context: OAuthContext,
  { provider, resource }: Discovery,
  page: URL,
  { client, redirectUri, scope, state, verifier }: CodeRequest & { state: string },
): string {
  const params = {
    scope,
    resource,
    // OpenID Connect ignores the scope "offline_access" without this prompt.
    prompt: scope?.split(' ').includes(OFFLINE_ACCESS) ? 'consent' : undefined,
    ...provider?.params,
    ...(presetClient(context.settings) && provider?.presetClientParams),
    ...configuredParams(context),
    response_type: 'code',
    client_id: client.client_id,
    redirect_uri: redirectUri,
    state,
    code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    code_challenge_method: 'S256',
  };
  for (const [name, value] of Object.entries(params)) if (value) page.searchParams.set(name, value);
  return page.href;
}

/** Exchanges the code with which the browser came back, and returns the login with its tokens. */
export async function redeemCode(
  context: OAuthContext,
  login: Login,
  query: URLSearchParams,
  { client, redirectUri, scope, verifier }: CodeRequest,
  check?: (answer: JsonObject) => void,
): Promise<Login> {
  const code = codeIn(query, login.discovery.authorizationServerMetadata);
  const form = { grant_type: 'authorization_code', code, code_verifier: verifier, redirect_uri: redirectUri };
  const { repeatScope } = providerOf(login.discovery.authorizationServerMetadata.token_endpoint) ?? {};
  const repeatedScope = repeatScope ? scope : undefined;
  const { tokens, ...granted } = await requestTokens(context, { ...login, repeatedScope }, client, form, check);
  return { ...granted, tokens: tokens && { ...tokens, scope: tokens.scope ?? scope } };
}

/** Takes the user through the login, and returns it. Nothing is stored, so a failure leaves the earlier login intact. */
export async function authorize(
  context: OAuthContext,
  challenge: Challenge,
  earlier: Login | undefined,
  openPage: OpenLoginPage,
): Promise<Login> {
  const discovery = await discover(context, challenge, earlier);
  const page = loginPageOf(context, discovery);
  const scope = scopeFor(discovery, earlier);
  const [state, verifier] = [randomUUID(), randomBytes(32).toString('base64url')];
  const callback = await listenForCallback(context.settings, state);
  try {
    const preset = presetClient(context.settings);
    const client = preset ?? (await registerClient(context, discovery, callback.url, scope));
    const request = { client, redirectUri: callback.url, scope, state, verifier };
    openPage(loginUrl(context, discovery, page, request), callback.accept);

    const query = await within(TIMEOUT_MINUTES * 60_000, callback.arrived);
    if (!query) {
      throw new OAuthFailure(
        `the browser did not come back within ${TIMEOUT_MINUTES} minutes`,
        'If the login page showed an error, check oauth.redirect_uri, oauth.resource and oauth.scopes.',
      );
    }
    const login = { ...loginAt(context, discovery), client: preset ? undefined : client };
    return await redeemCode(context, { ...login, scopeWanted: earlier?.scopeWanted }, query, request);
  } finally {
    callback.close();
  }
}
