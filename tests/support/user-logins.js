// A server with a login for each user, and browsers in which those users log in.
import { exportJWK, SignJWT } from 'jose';
import { oidcServer } from './oidc.js';
import { AUDIENCE, inSeconds, rule, signingKey } from './sign-in.js';

export const TOKENS = { ada: 'token-of-ada-0123456789', bob: 'token-of-bob-0123456789' };
const keys = Object.entries(TOKENS).map(([name, token]) => ({ name, token }));
export const linkIn = (text) => /http:\S+\/oauth\/link\/[\w-]+/.exec(text)[0];

export const codeIn = (html) => /name="code" value="(\w+)"/.exec(html)?.[1];

/**
 * A browser in which `account` logs in. `visit` stops before an address that matches `stopAt`, and returns that. On a
 * link's page it enters `proof` if that is a token, or else gives the page's code to the client `proof`.
 */
export function browserOf(account, proof) {
  const cookies = new Map();
  return async function visit(page, { stopAt, form } = {}) {
    let url = new URL(page);
    while (!stopAt?.test(url.href)) {
      const response = await fetch(url, {
        redirect: 'manual',
        headers: { cookie: [...cookies.values()].join('; ') },
        ...(form && { method: 'POST', body: new URLSearchParams(form) }),
      });
      for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
      const [location, html] = [response.headers.get('location'), await response.text()];
      const prompt = /name="prompt" value="(\w+)"/.exec(html)?.[1];
      const isLinkPage = response.ok && html.includes('Continue') && url.pathname.startsWith('/oauth/link/');
      if (!location && !prompt && !isLinkPage) return { status: response.status, html };
      url = new URL(location ?? url, url);
      const code = isLinkPage && codeIn(html);
      if (code) await proof?.text('mcpfind', 'confirm_login', { code });
      if (isLinkPage) form = code ? { code } : { token: proof };
      else form = prompt && { prompt, login: account, password: 'any' };
    }
    return url.href;
  };
}

export async function setUp(box, { oauth, proxy, provider } = {}) {
  const oidc = await oidcServer(box, [], provider);
  const config = {
    proxy,
    keys,
    servers: [{ name: 'r', url: oidc.server.url, oauth: { per_user: true, ...oauth } }],
  };
  box.configure(config);
  /** The account and the session of the last call that the server ran. */
  const lastCaller = async () => {
    const { headers } = oidc.server.requests.findLast(({ method }) => method === 'tools/call');
    const { accountId } = await oidc.provider.AccessToken.find(headers.authorization.slice('Bearer '.length));
    return { account: accountId, session: headers['mcp-session-id'] };
  };
  return { ...oidc, config, lastCaller };
}

/** Like `setUp`, but users also sign in to the gateway with that provider. `tokenOf(sub)` gives a user's token. */
export async function setUpWithSignIn(box, options = {}) {
  const { kid, alg, privateKey } = await signingKey('key', 'RS256');
  const jwks = { keys: [{ ...(await exportJWK(privateKey)), kid }] };
  const parts = await setUp(box, { ...options, provider: { jwks, ...options.provider } });
  parts.config.auth = { issuer: parts.url, audience: AUDIENCE, rules: [rule('staff')] };
  box.configure(parts.config);
  const tokenOf = (sub) =>
    new SignJWT({ iss: parts.url, aud: AUDIENCE, sub, groups: ['staff'], exp: inSeconds(600) })
      .setProtectedHeader({ alg, kid })
      .sign(privateKey);
  return { ...parts, tokenOf };
}

/** Settings of a provider that gives each application another `sub`. */
export const PAIRWISE = { subjectTypes: ['pairwise'], pairwiseIdentifier: (_context, account) => `other-${account}` };

export const connectAll = (gateway, kind, options) =>
  Promise.all(keys.map(({ token }) => gateway.connect(kind, { token, ...options })));
export const newLink = async (client) => linkIn(await client.text('r', 'mirror'));
