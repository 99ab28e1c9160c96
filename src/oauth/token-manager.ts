import { computeScopeUnion } from '@modelcontextprotocol/client';
import { commandFor, type ServerConfig } from '../config/server.js';
import { McpfindError } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { ignore } from '../util/async.js';
import { quoted } from '../util/text.js';
import { asksForToken, type Challenge, challengeIn, fetchChallenge, hasBearerChallenge } from './challenge.js';
import { requestClientToken, settingsHashOf } from './client-credentials.js';
import { hideSecrets, type OAuthContext, oauthContext, presetClient, usesClientCredentials } from './context.js';
import type { Credentials, Login } from './credentials.js';
import type { DeclaredEndpoints } from './declared.js';
import { causeOf, explain, IssuerError } from './errors.js';
import { agreesWithConfig } from './issuer.js';
import { adviceOf, providerOf } from './providers.js';
import { requestTokens } from './token-endpoint.js';
import { targetOf } from './urls.js';

/** OAuth errors that end a login. Other errors may be temporary, so the tokens are kept. */
const FINAL_ERRORS = [
  'invalid_grant',
  'invalid_client',
  'unauthorized_client',
  'invalid_scope',
  'invalid_target',
  'access_denied',
];

const isDue = (login?: Login): boolean => Date.now() >= (login?.renewAt ?? Infinity);

interface RequestOptions {
  onChallenge?: () => void;
  /** An API may also answer 401 to a request that ran, as for a wrong PIN. An MCP server does not. */
  mayHaveEffects?: boolean;
  /** Reads a refusal, so that the error can show it. */
  describe?: (response: Response) => Promise<string>;
}

const discard = async (response: Response): Promise<undefined> => void (await response.body?.cancel());

/** Provides a server's access token and renews it when due. It never opens a browser, which needs the user. */
export class TokenManager {
  private readonly context: OAuthContext;
  private readonly usesClientCredentials: boolean;
  private readonly settingsHash?: string;

  constructor(
    private readonly server: ServerConfig,
    private readonly credentials: Credentials,
    private readonly log: Logger,
    declared?: DeclaredEndpoints,
  ) {
    this.context = oauthContext(server, log, declared);
    this.usesClientCredentials = usesClientCredentials(this.context.settings);
    this.settingsHash = settingsHashOf(this.context.settings);
  }

  /** Sends a request with the token. If a stale token kept it from running, it is sent again with a renewed one. */
  async authorized(send: (token?: string) => Promise<Response>, options: RequestOptions = {}): Promise<Response> {
    const { onChallenge, mayHaveEffects, describe = discard } = options;
    const token = await this.current();
    let response = await send(token);
    if (!asksForToken(response, token)) return response;
    onChallenge?.();
    let answer = await describe(response);
    const withAnswer = ({ code, message, summary }: McpfindError): McpfindError =>
      new McpfindError(code, answer ? `${message}\nIt answered: ${answer}` : message, { summary });
    const isStale = token && (response.status === 401 || challengeIn(response).error === 'invalid_token');
    if (isStale && mayHaveEffects && !hasBearerChallenge(response)) {
      // If the renewal fails, the API's answer still matters more.
      const renewed = await this.renew(token).catch(ignore);
      if (renewed && renewed !== token) throw withAnswer(this.notRepeated());
    } else if (isStale) {
      const renewed = await this.renew(token);
      if (renewed) {
        response = await send(renewed);
        if (!asksForToken(response, renewed)) return response;
        answer = await describe(response);
      }
    }
    throw withAnswer(await this.refused(challengeIn(response)));
  }

  /** Reads the stored token each time, so that a login, logout or refresh in another process applies at once. */
  async current(): Promise<string | undefined> {
    const login = await this.credentials.read(this.server);
    const token = this.accessTokenOf(login);
    if (!token) return this.usesClientCredentials ? this.renew(undefined) : undefined;
    const canRenew = this.usesClientCredentials || login?.tokens?.refresh_token;
    // The token is renewed before it expires, so it may still work if the renewal fails.
    return canRenew && isDue(login) ? this.renew(token).catch(() => token) : token;
  }

  /** Tries to replace a stale token and returns the stored token. Of concurrent callers, only the first does that. */
  async renew(stale: string | undefined): Promise<string | undefined> {
    let latest: Login | undefined;
    await this.credentials
      .update(this.server, async (login) => {
        const stored = this.accessTokenOf(login);
        if (this.usesClientCredentials) latest = stored && stored !== stale ? login : await this.requested(login);
        else latest = login && stored === stale ? await this.refreshed(login) : login;
        return latest;
      })
      .catch((error) => {
        // The store keeps a new token that it could not write, and writes it later.
        if ((this.accessTokenOf(latest) ?? stale) === stale) throw error;
      });
    return this.accessTokenOf(latest);
  }

  /** Saves the server's challenge for the next login, and returns the error that tells the user what to do. */
  async refused(challenge: Challenge): Promise<McpfindError> {
    const scope = challenge.error === 'insufficient_scope' ? challenge.scope : undefined;
    await this.remember(challenge, scope);
    const login = await this.credentials.read(this.server);
    if (!this.usesClientCredentials) return this.loginNeeded(this.whyLogin(challenge, login));
    const fix = scope ? `Add ${quoted(scope)} to oauth.scopes.` : this.tokenAdvice(login);
    return new McpfindError('unavailable', `Server "${this.server.name}" refused the token of its client. ${fix}`);
  }

  private async remember(challenge: Challenge, scope?: string): Promise<void> {
    if (challenge.metadataUrl || challenge.scope)
      await this.credentials.saveChallenge(this.server, challenge).catch(ignore);
    if (!scope) return;
    await this.credentials.update(
      this.server,
      async (login) => login && { ...login, scopeWanted: computeScopeUnion(login.scopeWanted, scope) },
    );
  }

  /** Completes the sentence "The server needs a login". */
  private whyLogin(challenge: Challenge, login?: Login): string {
    if (challenge.error === 'insufficient_scope' && challenge.scope) return ' with more permissions.';
    if (!this.accessTokenOf(login)) {
      const hasHeaders = Object.keys(targetOf(this.server).headers).length > 0;
      return hasHeaders && !challenge.metadataUrl ? ', or another key in its "headers".' : '.';
    }
    if (login?.tokens?.refresh_token || !isDue(login))
      return `, because it refused the token. If that happens after each login: ${this.tokenAdvice(login)}`;
    return ', because the issuer gave no refresh token. Some give one with oauth.params = { access_type = "offline" }.';
  }

  private tokenAdvice(login?: Login): string {
    const { authorizationServerUrl = '', authorizationServerMetadata: metadata } = login?.discovery ?? {};
    const provider = providerOf(authorizationServerUrl, metadata?.token_endpoint ?? '');
    return `Check oauth.scopes and oauth.resource.${adviceOf(provider)}`;
  }

  private notRepeated(): McpfindError {
    const problem = `Server "${this.server.name}" refused the call, which may have run and so was not repeated.`;
    const fix = 'The token has been renewed, so call again if the answer is about the token.';
    return new McpfindError('backend_error', `${problem} ${fix}`);
  }

  private loginNeeded(why: string): McpfindError {
    // The gateway adds a link for a user.
    const step = this.server.user ? '' : ` In a terminal, run: ${commandFor('login', this.server)}`;
    const summary = `needs a login${why}${step}`;
    return new McpfindError('login_required', `Server "${this.server.name}" ${summary}`, { summary });
  }

  /** A person's token and a client's token have different rights, so one never stands in for the other. */
  private accessTokenOf(login: Login | undefined): string | undefined {
    if (login?.settingsHash !== this.settingsHash) return undefined;
    const { access_token, refresh_token = '' } = login?.tokens ?? {};
    if (access_token) hideSecrets(this.context, [access_token, refresh_token]);
    return access_token;
  }

  private async requested(earlier?: Login): Promise<Login> {
    const { server, context, credentials, log } = this;
    try {
      const challenge = (await fetchChallenge(context).catch(ignore)) ?? (await credentials.lastChallenge(server));
      return await requestClientToken(context, challenge, earlier);
    } catch (error) {
      throw new McpfindError('unavailable', `There is no token for server "${server.name}": ${explain(error, log)}`);
    }
  }

  /** The config's client is sent only to the issuer of a login that was made with the same client and issuer. */
  private clientOf({ client, presetId, discovery }: Login): Login['client'] {
    const { settings } = this.context;
    const isSameClient = settings.client_id === presetId && agreesWithConfig(discovery, settings);
    return client ?? (isSameClient ? presetClient(settings) : undefined);
  }

  private async refreshed(login: Login): Promise<Login> {
    const [refresh_token, client] = [login.tokens?.refresh_token, this.clientOf(login)];
    if (!refresh_token || !client) return login;
    try {
      return await requestTokens(this.context, login, client, { grant_type: 'refresh_token', refresh_token });
    } catch (error) {
      const cause = causeOf(error, this.log);
      if (error instanceof IssuerError && FINAL_ERRORS.includes(error.code)) return { ...login, tokens: undefined };
      if (error instanceof IssuerError && !error.isTemporary)
        throw this.loginNeeded(`, because its token could not be renewed: ${cause}.`);
      const problem = `The login of server "${this.server.name}" could not be renewed: ${cause}.`;
      const step = this.server.user
        ? 'call tool "log_out" of server "mcpfind".'
        : `run: ${commandFor('login', this.server)}`;
      const fix = `The request did not run, so try again. If this lasts, ${step}`;
      throw new McpfindError('unavailable', `${problem} ${fix}`);
    }
  }
}
