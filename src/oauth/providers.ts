// What large OAuth providers need beyond the MCP specification. docs/oauth.md lists the source of each declaration.

import { isHttpUrl } from '../config/server.js';
import { withScheme } from './urls.js';

export interface Provider {
  name: string;
  /** Matches the whole host of an https URL. */
  hosts?: RegExp;
  /** Matches the path of the token endpoint. Anyone can serve such a path, so such a provider only gets `advice`. */
  path?: RegExp;
  /** It supports PKCE with S256, although its metadata may not say so. */
  assumePkce?: boolean;
  /** It refuses the `resource` parameter. */
  omitResource?: boolean;
  /** Its metadata may name an issuer other than the one that was asked for, on any of its `hosts`. */
  issuerVaries?: boolean;
  /** The `iss` of its redirects, which is not the name that people give as its issuer. */
  redirectIssuer?: string;
  /** The endpoints to use if it has no metadata. */
  endpoints?: { authorization_endpoint: string; token_endpoint: string };
  /** It doesn't remember a login's scopes, so each token request must name them. */
  repeatScope?: boolean;
  /** It expects the client's secret in the body of a token request. */
  secretInBody?: boolean;
  /** Parameters for its login page. An empty value removes a parameter. */
  params?: Record<string, string>;
  /** More parameters for its login page, for a client that the user has registered. */
  presetClientParams?: Record<string, string>;
  /** It gives a refresh token only for the scope `offline_access`, even if no other scope is requested. */
  needsOfflineAccess?: boolean;
  /** With client credentials, the only scope that it accepts is the name of the API followed by this text. */
  appScopeSuffix?: string;
  /** With client credentials, the API must also be named in this parameter. */
  appResourceParam?: string;
  /** What the user must do at the provider. It is shown if no client can be registered, or a new token is refused. */
  advice: string;
}

export const PROVIDERS: Provider[] = [
  {
    name: 'Microsoft Entra ID',
    hosts: /^(login\.microsoftonline\.(com|us)|login\.partner\.microsoftonline\.cn|sts\.windows\.net)$/,
    assumePkce: true,
    omitResource: true,
    repeatScope: true,
    issuerVaries: true,
    // Forced consent stops users who may not consent by themselves, even after their administrator has consented.
    params: { prompt: '' },
    appScopeSuffix: '/.default',
    advice: 'Register a desktop application, and set oauth.redirect_uri = "http://localhost".',
  },
  {
    name: 'Google',
    hosts: /^(accounts\.google\.com|oauth2\.googleapis\.com)$/,
    params: { access_type: 'offline', prompt: 'consent' },
    advice: 'Create an OAuth client for a desktop app, and set oauth.client_secret too.',
  },
  {
    name: 'Amazon Cognito',
    hosts: /^(cognito-idp\.[a-z]{2}(-[a-z]+)+-\d\.amazonaws\.com|.+\.amazoncognito\.com)$/,
    assumePkce: true,
    advice: 'Create an app client with a callback URL on http://localhost, and set oauth.redirect_uri to that URL.',
  },
  {
    name: 'Auth0',
    hosts: /^.+\.auth0\.com$/,
    needsOfflineAccess: true,
    appResourceParam: 'audience',
    advice: 'Turn on the Resource Parameter Compatibility Profile, or set oauth.params = { audience = "…" }.',
  },
  {
    name: 'Okta',
    hosts: /^.+\.(okta|oktapreview|okta-emea)\.com$/,
    advice: 'Create a native app that may use the Refresh Token grant, and set oauth.redirect_uri to its redirect URI.',
  },
  {
    name: 'GitHub',
    hosts: /^github\.com$/,
    assumePkce: true,
    secretInBody: true,
    redirectIssuer: 'https://github.com/login/oauth',
    endpoints: {
      authorization_endpoint: 'https://github.com/login/oauth/authorize',
      token_endpoint: 'https://github.com/login/oauth/access_token',
    },
    advice: 'Create an OAuth app with the callback URL http://127.0.0.1/callback, and set oauth.client_secret too.',
  },
  {
    name: 'Atlassian',
    hosts: /^(auth|mcp|cf\.mcp)\.atlassian\.com$/,
    issuerVaries: true,
    secretInBody: true,
    presetClientParams: { audience: 'api.atlassian.com', prompt: 'consent' },
    advice: 'An app from the developer console also needs oauth.client_secret and oauth.redirect_uri.',
  },
  {
    name: 'Keycloak',
    path: /\/protocol\/openid-connect\/token$/,
    advice:
      "Add this machine to the realm's Trusted Hosts for client registration, and give the server's scopes an " +
      'Audience mapper with its URL.',
  },
];

/** Finds the provider that runs one of these URLs. */
export function providerOf(...urls: string[]): Provider | undefined {
  const parsed = urls
    .map(withScheme)
    .filter(isHttpUrl)
    .map((url) => new URL(url));
  return PROVIDERS.find(({ hosts, path }) =>
    parsed.some((url) => (url.protocol === 'https:' && hosts?.test(url.host)) || path?.test(url.pathname)),
  );
}

export const adviceOf = (provider: Provider | undefined): string =>
  provider ? ` For ${provider.name}: ${provider.advice}` : '';
