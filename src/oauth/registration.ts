// Dynamic client registration (RFC 7591).

import type { OAuthClientInformationMixed } from '@modelcontextprotocol/client';
import { asString } from '../util/objects.js';
import type { OAuthContext } from './context.js';
import type { Discovery } from './discovery.js';
import { IssuerError, OAuthFailure } from './errors.js';
import { adviceOf } from './providers.js';
import { bodyOf } from './token-endpoint.js';
import { isLoopbackUrl } from './urls.js';

/** A public client is preferred, because a secret on the user's machine protects nothing. */
const AUTH_METHODS = ['none', 'client_secret_basic', 'client_secret_post'];

export async function registerClient(
  { fetch }: OAuthContext,
  { metadata, provider }: Discovery,
  redirectUri: string,
  scope?: string,
): Promise<OAuthClientInformationMixed> {
  const fix =
    'Register a client with the provider, and set oauth.client_id.' +
    (adviceOf(provider) || ' If the provider accepts only the apps on its own list, keep the server in such an app.');
  const { registration_endpoint, token_endpoint_auth_methods_supported: methods } = metadata;
  if (!registration_endpoint) throw new OAuthFailure('its issuer has no dynamic client registration', fix);
  const request = {
    client_name: 'mcpfind',
    application_type: isLoopbackUrl(redirectUri) ? 'native' : 'web',
    redirect_uris: [redirectUri],
    grant_types: ['authorization_code', 'refresh_token'],
    response_types: ['code'],
    token_endpoint_auth_method: AUTH_METHODS.find((method) => methods?.includes(method)) ?? 'none',
  };
  const send = (fields: object): Promise<Response> =>
    fetch(registration_endpoint, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json' },
      body: JSON.stringify(fields),
    });

  let response = await send({ ...request, scope });
  // Some issuers register only their own scopes, although a client may later request those of the server.
  if (scope && [400, 403].includes(response.status)) {
    await response.body?.cancel();
    response = await send(request);
  }
  const body = await bodyOf(response);
  if (!response.ok || !body.client_id) {
    const error = new IssuerError(body, response.status);
    throw new OAuthFailure(`no client was registered, because ${error.message}`, error.isTemporary ? error.fix : fix);
  }
  return {
    client_id: String(body.client_id),
    client_secret: asString(body.client_secret) || undefined,
    redirect_uris: request.redirect_uris,
    token_endpoint_auth_method: asString(body.token_endpoint_auth_method) || request.token_endpoint_auth_method,
  };
}
