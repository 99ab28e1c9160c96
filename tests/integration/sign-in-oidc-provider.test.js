// The whole sign-in, from the first 401 on, between the SDK's OAuth client and a certified provider.
import { exportJWK } from 'jose';
import Provider, { errors } from 'oidc-provider';
import { vi } from 'vitest';
import { HTTP_CLIENTS } from '../support/gateway.js';
import { gatewayWith } from '../support/keys.js';
import { listen } from '../support/listen.js';
import { signIn } from '../support/oidc.js';
import { withShortcuts } from '../support/sdk-clients.js';
import { rule, signingKey } from '../support/sign-in.js';
import { expect, test } from '../support/test.js';

/** Issues JWT access tokens for the addresses that `isKnown` accepts. */
async function jwtProvider(box, isKnown) {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  let handle;
  const issuer = await listen(box, (request, response) => handle(request, response));
  const { privateKey } = await signingKey('key', 'RS256');
  const lifetimes = ['AccessToken', 'RefreshToken', 'IdToken', 'Grant', 'Interaction', 'Session'];
  handle = new Provider(issuer, {
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: ['test'] },
    scopes: ['openid', 'offline_access', 'mcp'],
    ttl: Object.fromEntries(lifetimes.map((name) => [name, 3600])),
    findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    issueRefreshToken: () => true,
    extraTokenClaims: () => ({ groups: ['staff'] }),
    features: {
      registration: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo(_context, resource) {
          if (!isKnown(resource)) throw new errors.InvalidTarget();
          return { scope: 'mcp', audience: resource, accessTokenFormat: 'jwt' };
        },
      },
    },
  }).callback();
  warn.mockRestore();
  return issuer;
}

/** What an app that uses the SDK supplies: storage, and a browser. */
async function oauthApp(box) {
  const saved = {};
  const redirectUrl = await listen(box, ({ url }, response) => {
    saved.callback = new URL(url, redirectUrl).searchParams;
    response.end();
  });
  const save = (name) => (value) => void Object.assign(saved, { [name]: value });
  return {
    saved,
    redirectUrl,
    clientMetadata: {
      redirect_uris: [redirectUrl],
      grant_types: ['authorization_code', 'refresh_token'],
      token_endpoint_auth_method: 'none',
    },
    clientInformation: () => saved.client,
    saveClientInformation: save('client'),
    tokens: () => saved.tokens,
    saveTokens: save('tokens'),
    codeVerifier: () => saved.verifier,
    saveCodeVerifier: save('verifier'),
    discoveryState: () => saved.discovery,
    saveDiscoveryState: save('discovery'),
    redirectToAuthorization: signIn,
  };
}

test.for([
  ['SDK 1.x', '/mcp'],
  ['revision 2026-07-28', '/mcp/m'],
])('a client of %s signs in at %s, and goes on with a refreshed token', async ([kind, path], { box }) => {
  const issuer = await jwtProvider(box, (resource) => resource === gateway.origin + path);
  const config = (audience) => ({
    auth: { issuer, audience, scopes: ['mcp'], rules: [rule('staff')] },
    servers: [box.scripted('m')],
  });
  const gateway = await gatewayWith(box, config('not known yet'));
  box.configure(config(`${gateway.origin}/mcp`));
  await expect.poll(async () => (await gateway.send('/.well-known/oauth-protected-resource')).text).toContain('/mcp"');

  const { Client, Transport, options } = HTTP_CLIENTS[kind];
  const authProvider = await oauthApp(box);
  const { saved } = authProvider;
  const newClient = () => withShortcuts(new Client({ name: 'app', version: '1' }, options));
  const newTransport = () => new Transport(new URL(gateway.origin + path), { authProvider });
  const first = newTransport();
  await expect(newClient().connect(first)).rejects.toThrow(/Unauthorized/i);
  await first.finishAuth(saved.callback.get('code'), saved.callback.get('iss'));

  const client = newClient();
  box.onDispose(() => client.close());
  await client.connect(newTransport());
  const count = async () =>
    (await (path === '/mcp' ? client.call('m', 'count') : client.tool('count'))).content[0].text;
  expect(await count()).toBe('1');
  const { sessionId } = client.transport;
  saved.tokens.access_token = 'spoilt';
  expect(await count()).toBe('2');
  expect(client.transport.sessionId).toBe(sessionId);
});
