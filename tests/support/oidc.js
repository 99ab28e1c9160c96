// A certified OpenID provider, and an MCP server that accepts only that provider's tokens for its own address.
import Provider, { errors } from 'oidc-provider';
import { vi } from 'vitest';
import { sessionServer } from './backends.js';
import { listen } from './listen.js';

const SCOPE = 'mcp:tools';
const HOUR = 3600;

export async function oidcServer(box, clients = [], settings = {}) {
  // The provider warns about each of its settings for development.
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  let handle;
  const url = await listen(box, (request, response) => handle(request, response));
  const provider = new Provider(url, {
    clients,
    ...settings,
    cookies: { keys: ['test'] },
    rotateRefreshToken: true,
    findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    ttl: {
      AccessToken: HOUR,
      ClientCredentials: HOUR,
      RefreshToken: HOUR,
      IdToken: HOUR,
      Grant: HOUR,
      Interaction: HOUR,
      Session: HOUR,
    },
    features: {
      registration: { enabled: true },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo(_context, resource) {
          if (resource !== server.url) throw new errors.InvalidTarget();
          return { scope: SCOPE, audience: resource };
        },
      },
    },
  });
  handle = provider.callback();
  warn.mockRestore();

  /** Each grant that the provider has answered with tokens. */
  const grants = [];
  provider.on('grant.success', ({ oidc, body }) => grants.push({ type: oidc.params.grant_type, ...body }));
  const find = async (token) => (await provider.AccessToken.find(token)) ?? provider.ClientCredentials.find(token);

  const server = await sessionServer(box, async ({ url: path, headers }, response) => {
    if (path === '/.well-known/oauth-protected-resource')
      return response.end(
        JSON.stringify({ resource: server.url, authorization_servers: [url], scopes_supported: [SCOPE] }),
      );
    const token = await find(headers.authorization?.slice('Bearer '.length));
    if (token?.aud === server.url && token.scope === SCOPE) return false;
    return response.writeHead(401, { 'www-authenticate': 'Bearer error="invalid_token"' }).end();
  });

  const revokeAccessToken = async () => (await find(grants.at(-1).access_token)).destroy();
  return { url, provider, server, grants, revokeAccessToken };
}

/** Plays a person in a browser: follows redirects, keeps cookies, and submits the provider's login and consent forms. */
export async function signIn(page) {
  const cookies = new Map();
  for (let url = page, form; ; ) {
    const response = await fetch(url, {
      redirect: 'manual',
      headers: { cookie: [...cookies.values()].join('; ') },
      ...(form && { method: 'POST', body: form }),
    });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    const [location, html] = [response.headers.get('location'), await response.text()];
    if (response.status >= 400) throw new Error(`The provider refused the login: ${html}`);
    const prompt = /name="prompt" value="(\w+)"/.exec(html)?.[1];
    if (!location && !prompt) return;
    url = new URL(location ?? url, url);
    form = prompt && new URLSearchParams({ prompt, login: 'ada', password: 'any' });
  }
}
