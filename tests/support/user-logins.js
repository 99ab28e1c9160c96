// A server with a login for each user, and browsers in which those users log in.
import { oidcServer } from './oidc.js';

export const TOKENS = { ada: 'token-of-ada-0123456789', bob: 'token-of-bob-0123456789' };
const keys = Object.entries(TOKENS).map(([name, token]) => ({ name, token }));
export const linkIn = (text) => /http:\S+\/oauth\/link\/[\w-]+/.exec(text)[0];

/** A browser in which `account` logs in. `visit` stops before an address that matches `stopAt`, and returns that. */
export function browserOf(account) {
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
      if (!location && !prompt) return { status: response.status, html };
      url = new URL(location ?? url, url);
      form = prompt && { prompt, login: account, password: 'any' };
    }
    return url.href;
  };
}

export async function setUp(box, { oauth, proxy, jwks } = {}) {
  const oidc = await oidcServer(box, [], { jwks });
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

export const connectAll = (gateway, kind, options) =>
  Promise.all(keys.map(({ token }) => gateway.connect(kind, { token, ...options })));
export const newLink = async (client) => linkIn(await client.text('r', 'mirror'));
