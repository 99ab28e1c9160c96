// Requests tokens from an issuer. Every grant goes through this file.

import {
  type OAuthClientInformationMixed,
  type OAuthTokens,
  selectClientAuthMethod,
} from '@modelcontextprotocol/client';
import { asObject, asString, type JsonObject } from '../util/objects.js';
import { hideSecrets, type OAuthContext } from './context.js';
import type { AuthMethod, Login } from './credentials.js';
import { IssuerError, OAuthFailure } from './errors.js';
import { wordsIn } from './metadata.js';
import { providerOf } from './providers.js';

type Client = OAuthClientInformationMixed;
type Form = Record<string, string | undefined>;

/** Reads an issuer's answer, which is JSON or, at some older providers, a form. */
export async function bodyOf(response: Response): Promise<JsonObject> {
  const text = (await response.text()).trim();
  try {
    return asObject(JSON.parse(text));
  } catch {
    return /^\w+=/.test(text) ? Object.fromEntries(new URLSearchParams(text)) : {};
  }
}

/**
 * Returns the ways to send the client's secret, the most likely first. The metadata lists the methods of all clients,
 * but many providers accept only the one that this client was registered with.
 */
function authMethodsFor(client: Client, { discovery }: Login): AuthMethod[] {
  if (!client.client_secret) return ['post'];
  // Providers disagree on whether such characters are percent-encoded in a header. In the body there is no doubt.
  if (/[^\w.~-]/.test(client.client_id + client.client_secret)) return ['post', 'basic', 'basic, not encoded'];
  const { token_endpoint, token_endpoint_auth_methods_supported = [] } = discovery.authorizationServerMetadata;
  const prefersHeader =
    !providerOf(token_endpoint)?.secretInBody &&
    selectClientAuthMethod(client, token_endpoint_auth_methods_supported) === 'client_secret_basic';
  return prefersHeader ? ['basic', 'post'] : ['post', 'basic'];
}

function requestWith(method: AuthMethod, { client_id, client_secret }: Client, form: Form): RequestInit {
  const headers = new Headers({ 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' });
  if (method !== 'post') {
    const pair = [client_id, client_secret ?? ''].map(method === 'basic' ? encodeURIComponent : String);
    headers.set('authorization', `Basic ${Buffer.from(pair.join(':')).toString('base64')}`);
  }
  const fields = Object.entries(method === 'post' ? { ...form, client_id, client_secret } : form);
  const body = new URLSearchParams(fields.filter((field): field is [string, string] => Boolean(field[1])));
  return { method: 'POST', headers, body: body.toString() };
}

/** Only the access token is required. Providers leave out the other fields, or send null or another type. */
function withTokens(login: Login, body: JsonObject, form: Form): Login {
  const seconds = Number.parseFloat(String(body.expires_in));
  const tokens: OAuthTokens = {
    access_token: asString(body.access_token),
    token_type: 'Bearer',
    // An issuer that doesn't rotate refresh tokens sends no new one.
    refresh_token: asString(body.refresh_token) || form.refresh_token,
    scope: wordsIn(body.scope)?.join(' ') ?? login.tokens?.scope,
  };
  const renewAt = seconds >= 0 ? Date.now() + Math.max(seconds * 0.9, seconds - 60) * 1000 : undefined;
  return { ...login, tokens, renewAt };
}

const refusesClient = ({ status, code }: IssuerError): boolean => status === 401 || code === 'invalid_client';

/** Sends a grant to the login's token endpoint, and returns the login with its new tokens. `check` may refuse them. */
export async function requestTokens(
  context: OAuthContext,
  login: Login,
  client: Client,
  form: Form,
  check?: (answer: JsonObject) => void,
): Promise<Login> {
  const { fetch } = context;
  hideSecrets(context, [client.client_secret ?? '', form.code ?? '', form.refresh_token ?? '']);
  const errors: IssuerError[] = [];
  for (const authMethod of login.authMethod ? [login.authMethod] : authMethodsFor(client, login)) {
    const request = requestWith(authMethod, client, { scope: login.repeatedScope, ...form, resource: login.resource });
    const response = await fetch(login.discovery.authorizationServerMetadata.token_endpoint, request);
    const body = await bodyOf(response);
    const location = response.status >= 300 && response.status < 400 && response.headers.get('location');
    if (location) {
      throw new OAuthFailure(
        `the token endpoint redirects to ${location.replace(/\?.*/, '')}`,
        'If you trust that address, set oauth.token_url to it.',
      );
    }
    // Some providers, such as GitHub, answer an error with status 200.
    if (response.ok && asString(body.access_token)) {
      check?.(body);
      return withTokens({ ...login, authMethod }, body, form);
    }
    const error = new IssuerError(body, response.status);
    errors.push(error);
    // An issuer that looks for the client in another place may call the request invalid.
    if (!refusesClient(error) && error.code !== 'invalid_request') break;
  }
  throw errors.find((error) => !refusesClient(error)) ?? errors[0];
}
