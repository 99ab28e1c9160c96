// The login of one user of a gateway. Its two halves may run on different replicas.

import { randomUUID } from 'node:crypto';
import { computeScopeUnion, type OAuthClientInformationMixed } from '@modelcontextprotocol/client';
import { ignore } from '../util/async.js';
import { asObject, asString, digest, type JsonObject } from '../util/objects.js';
import { loginPageOf, loginUrl, redeemCode, scopeFor } from './authorization-code.js';
import { fetchChallenge } from './challenge.js';
import { type OAuthContext, presetClient } from './context.js';
import type { Credentials, Login } from './credentials.js';
import { type Discovery, discover, loginAt } from './discovery.js';
import { OAuthFailure } from './errors.js';
import { isSameIssuer } from './issuer.js';
import { registerClient } from './registration.js';

const MAX_CLIENTS = 20;

/** Who a signed-in user is at the gateway's identity provider. */
export interface Subject {
  issuer: string;
  sub: string;
}

/** What the second half needs to know. It holds no secret. */
export interface PendingLogin {
  login: Login;
  redirectUri: string;
  scope?: string;
  /** Identifies the registered client. Absent for a preset client. */
  clientKey?: string;
  /** Whose account it must be. Absent if the issuer can't tell. */
  subject?: Subject;
}

/** What all users' logins to a server have in common. */
interface GatewayClients {
  /** One client for each issuer, redirect and scope. */
  clients: Record<string, OAuthClientInformationMixed>;
  /** A login without tokens. It keeps a preset client with its first issuer, also for a new user. */
  first: Login;
}

/** An issuer with pairwise subjects, such as Entra, may give each application another `sub` for the same person. */
const knowsSubject = ({ metadata }: Discovery, { issuer }: Subject): boolean =>
  isSameIssuer(metadata.issuer, issuer) && metadata.subject_types_supported?.join() === 'public';

/** Returns the client, which is registered once for all users and replicas. */
async function clientFor(
  context: OAuthContext,
  credentials: Credentials,
  discovery: Discovery,
  { login, clientKey, redirectUri, scope }: PendingLogin,
): Promise<OAuthClientInformationMixed> {
  let client = presetClient(context.settings);
  await credentials.updateShared<GatewayClients>(context.server, 'client', async (stored) => {
    if (!clientKey) return stored && digest(stored.first) === digest(login) ? stored : { clients: {}, first: login };
    client = stored?.clients[clientKey];
    if (client) return stored;
    client = await registerClient(context, discovery, redirectUri, scope);
    const others = Object.entries(stored?.clients ?? {}).slice(1 - MAX_CLIENTS);
    return { clients: { ...Object.fromEntries(others), [clientKey]: client }, first: login };
  });
  return client as OAuthClientInformationMixed;
}

/** Returns the address of the issuer's login page. */
export async function beginUserLogin(
  context: OAuthContext,
  credentials: Credentials,
  request: { redirectUri: string; state: string; verifier: string; subject?: Subject },
): Promise<{ url: string; pending: PendingLogin }> {
  const { server, settings } = context;
  const earlier = await credentials.readToReplace(server);
  const shared = await credentials.readShared<GatewayClients>(server, 'client');
  const challenge = (await fetchChallenge(context).catch(ignore)) ?? (await credentials.lastChallenge(server));
  const discovery = await discover(context, challenge, shared?.first);
  const page = loginPageOf(context, discovery);
  const login = loginAt(context, discovery);
  const wanted = scopeFor(discovery, earlier);
  // An ID token says whose account it is. Alone, its scope would replace the default scopes.
  const subject = wanted && request.subject && knowsSubject(discovery, request.subject) ? request.subject : undefined;
  const scope = subject ? computeScopeUnion(wanted, 'openid') : wanted;
  const { redirectUri } = request;
  const clientKey = settings.client_id ? undefined : digest([discovery.metadata.token_endpoint, redirectUri, scope]);
  const pending = { login, redirectUri, scope, clientKey, subject };
  const client = await clientFor(context, credentials, discovery, pending);
  const url = loginUrl(context, discovery, page, { ...request, client, scope });
  return { url, pending: { ...pending, login: { ...login, scopeWanted: earlier?.scopeWanted } } };
}

/** The token came straight from the token endpoint, so its signature needs no check. */
function claimsOf(token: unknown): JsonObject {
  try {
    return asObject(JSON.parse(Buffer.from(asString(token).split('.')[1] ?? '', 'base64url').toString()));
  } catch {
    return {};
  }
}

function checkSubject(answer: JsonObject, subject: Subject): void {
  const named = [answer.id_token, answer.access_token]
    .map(claimsOf)
    .filter(({ iss, sub }) => sub !== undefined && isSameIssuer(asString(iss), subject.issuer));
  if (named.some(({ sub }) => sub === subject.sub)) return;
  if (named.length > 0)
    throw new OAuthFailure('the account is not that of the user who got the link', 'Log in with your own account.');
  throw new OAuthFailure('the issuer did not say whose account it is', 'Allow the scope "openid" for the client.');
}

/** Exchanges the code in `query` for tokens, and stores them. */
export async function finishUserLogin(
  context: OAuthContext,
  credentials: Credentials,
  { login, clientKey, subject, ...pending }: PendingLogin,
  query: URLSearchParams,
  verifier: string,
): Promise<void> {
  const { server, settings } = context;
  await credentials.readToReplace(server);
  const registered = clientKey
    ? (await credentials.readShared<GatewayClients>(server, 'client'))?.clients[clientKey]
    : undefined;
  const client = registered ?? presetClient(settings);
  if (!client || settings.client_id !== login.presetId)
    throw new OAuthFailure('its OAuth client has changed meanwhile', 'Log in again.');
  const check = (answer: JsonObject): void => subject && checkSubject(answer, subject);
  const granted = await redeemCode(
    context,
    { ...login, id: randomUUID(), client: registered },
    query,
    { ...pending, client, verifier },
    check,
  );
  await credentials.update(server, async () => granted);
}
