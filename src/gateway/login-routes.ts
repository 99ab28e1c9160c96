// The routes under /oauth/, by which a user logs in to a server with `oauth.per_user`. A browser sends no key.

import { createHmac } from 'node:crypto';
import type { App } from '../app/app.js';
import { loadConfig } from '../config/load.js';
import { isPerUser, type ServerConfig } from '../config/server.js';
import { McpfindError } from '../errors/error.js';
import { checkOwnOrigin } from '../http/guard.js';
import { HttpError, type HttpResponse, type Incoming } from '../http/listener.js';
import { oauthContext } from '../oauth/context.js';
import { urlOf } from '../oauth/credentials.js';
import { explain } from '../oauth/errors.js';
import { beginUserLogin, finishUserLogin, type PendingLogin } from '../oauth/user-login.js';
import { ignore, within } from '../util/async.js';
import { digest } from '../util/objects.js';
import { LINK_MS, type Link, newSecret } from './login-link.js';
import { page, undoForm } from './login-pages.js';
import { byClick, byCode, byToken } from './login-proof.js';

const UNDO_MS = 24 * 3_600_000;
const LISTING_WAIT_MS = 5000;
const MAX_FORM_BYTES = 32_768;
const NEW_LINK = 'Call the server again to get a new link.';

interface Context {
  root: App;
  logins: { logOut(server: ServerConfig): Promise<boolean>; loginChanged(server: ServerConfig): Promise<void> };
}

/** A login that waits for the browser to come back. `browser` is a hash of the secret in that browser's cookie. */
type Attempt = { link: Link; pending: PendingLogin; browser: string };

/** The verifier is stored nowhere, so only the browser that opened the link can finish the login. */
const verifierOf = (secret: string, state: string): string =>
  createHmac('sha256', secret).update(state).digest('base64url');

/** The prefix keeps other hosts of the domain from setting the cookie. Each login has its own, so several can run. */
const cookieName = ({ origin }: Link, state: string): string =>
  `${origin.startsWith('https:') ? '__Host-' : ''}mcpfind-login-${state.slice(0, 8)}`;

function setCookie({ out }: Incoming, link: Link, state: string, value: string): void {
  const [name, seconds] = [cookieName(link, state), value ? LINK_MS / 1000 : 0];
  const secure = name.startsWith('__Host-') ? '; Secure' : '';
  out.setHeader('set-cookie', `${name}=${value}; Path=/; Max-Age=${seconds}; HttpOnly; SameSite=Lax${secure}`);
}

async function formOf({ headers, text }: Incoming): Promise<URLSearchParams> {
  if (Number(headers['content-length']) <= MAX_FORM_BYTES) return new URLSearchParams(await text());
  throw new HttpError(413, 'This is not the form of a login page.');
}

/** The user's profile may have other servers and secrets than the gateway's own, and no app on this replica yet. */
function serverOf({ root: { config, log } }: Context, { server: name, profile, user }: Link): ServerConfig {
  const { servers } = profile === config.current.profile?.name ? config : loadConfig({ ...config.request, profile });
  const server = servers.find((server) => server.name === name);
  if (!server || server.disabled || !isPerUser(server))
    throw new McpfindError('config', `Server "${name}" no longer has a login for each user. Ask the gateway's admin.`);
  log.addSecrets(server.secrets);
  return { ...server, user };
}

const usedLink = (): HttpResponse =>
  page(410, 'This link no longer works', `It has expired or has been used. ${NEW_LINK}`);

async function openLink(incoming: Incoming, context: Context, id: string): Promise<HttpResponse> {
  const { store, credentials, log } = context.root;
  const link = await store.records.get<Link>('login link', id);
  if (!link) return usedLink();
  // Another site's page could send the form with the proof of the link's sender, even one in `allowed_origins`.
  checkOwnOrigin(incoming, [link.origin]);
  const form = incoming.method === 'POST' ? await formOf(incoming) : undefined;
  const [server, state, secret] = [serverOf(context, link), newSecret(), newSecret()];
  const oauth = oauthContext(server, log);
  const { url, pending } = await beginUserLogin(oauth, credentials, {
    redirectUri: `${link.origin}/oauth/callback`,
    state,
    verifier: verifierOf(secret, state),
    subject: link.subject,
  });
  const needsProof = !pending.subject && oauth.settings.confirm_user !== false;
  const proof = link.subject ? byCode : byToken;
  const question = await (needsProof ? proof : byClick)(context.root, link, form);
  if (question) return question;
  if (!(await store.records.take('login link', id))) return usedLink();
  await store.records.put(
    'login attempt',
    state,
    { link, pending, browser: digest(secret) } satisfies Attempt,
    LINK_MS,
  );
  setCookie(incoming, link, state, secret);
  const headers = { location: url, 'cache-control': 'no-store', 'referrer-policy': 'no-referrer' };
  return { status: 303, headers };
}

async function takeCallback(incoming: Incoming, context: Context): Promise<HttpResponse> {
  const { store, credentials, pool, log } = context.root;
  const query = incoming.url.searchParams;
  const state = query.get('state') ?? '';
  // The wrong browser uses the state up too, so that its code is of no use to whoever has the cookie.
  const attempt = await store.records.take<Attempt>('login attempt', state);
  if (!attempt) return page(400, 'This login is over', `It has expired or has been finished. ${NEW_LINK}`);
  const { link, pending, browser } = attempt;
  const prefix = `${cookieName(link, state)}=`;
  const cookies = (incoming.headers.cookie ?? '').split(/;\s*/).filter((cookie) => cookie.startsWith(prefix));
  const secret = cookies.map((cookie) => cookie.slice(prefix.length)).find((value) => digest(value) === browser);
  if (!secret)
    return page(403, 'The login was refused', `It began in another browser, or cookies are blocked. ${NEW_LINK}`);
  setCookie(incoming, link, state, '');
  const server = serverOf(context, link);
  if (urlOf(server) !== pending.login.url) return page(409, 'The server has changed', NEW_LINK);
  const undo = newSecret();
  await store.records.put('login undo', undo, link, UNDO_MS);
  await finishUserLogin(oauthContext(server, log), credentials, pending, query, verifierOf(secret, state));
  log.info(`${link.user} has logged in to server "${link.server}".`);
  await context.logins.loginChanged(server);
  // This puts the server's tools into the index, if nobody has logged in before.
  await within(
    LISTING_WAIT_MS,
    pool
      .list(server)
      .then(() => context.root.indexer.waitUntilSaved(server))
      .catch(ignore),
  );
  const done = `Your account at "${link.server}" is now attached to ${link.user} on this gateway.`;
  const check = `If that is you, close this page and try your call again. If not, ${link.user} can now act as you: press Undo.`;
  return page(200, 'You are logged in', [done, check], undoForm(undo));
}

async function undoLogin(incoming: Incoming, context: Context): Promise<HttpResponse> {
  const { records } = context.root.store;
  const id = (await formOf(incoming)).get('id') ?? '';
  const link = await records.get<Link>('login undo', id);
  if (!link) return page(410, 'This button no longer works', "Revoke the access in your account's settings instead.");
  await context.logins.logOut(serverOf(context, link));
  await records.take('login undo', id);
  return page(200, 'The login is undone', `${link.user} no longer has an account at "${link.server}" on this gateway.`);
}

export async function loginRoute(incoming: Incoming, context: Context): Promise<HttpResponse> {
  const { method, url } = incoming;
  if (method === 'HEAD') return page(200, 'mcpfind', '');
  const id = /^(?:GET|POST) \/oauth\/link\/([\w-]+)$/.exec(`${method} ${url.pathname}`)?.[1];
  try {
    if (id) return await openLink(incoming, context, id);
    if (method === 'GET' && url.pathname === '/oauth/callback') return await takeCallback(incoming, context);
    if (method === 'POST' && url.pathname === '/oauth/undo') return await undoLogin(incoming, context);
    return page(404, 'There is nothing here', NEW_LINK);
  } catch (error) {
    if (error instanceof HttpError) throw error;
    const { log } = context.root;
    const reason =
      error instanceof McpfindError ? log.redact(error.message) : `It failed because ${explain(error, log)}`;
    log.info(`A user's login failed. ${reason}`);
    return page(error instanceof McpfindError ? 503 : 400, 'The login failed', [reason, NEW_LINK]);
  }
}
