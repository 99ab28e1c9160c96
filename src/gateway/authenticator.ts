import type { User } from '../backends/backend.js';
import type { Grant } from '../config/keys.js';
import type { LiveConfig } from '../config/live.js';
import { authenticate, bearerToken, holderOf, publicOrigin, unauthorized } from '../http/guard.js';
import { HttpError, type Incoming } from '../http/listener.js';
import { ruleFor, userName } from '../http/sign-in/claims.js';
import { challengeParams, isForAudience } from '../http/sign-in/resource.js';
import { type Claims, InvalidToken, TokenVerifier } from '../http/sign-in/verifier.js';
import type { Logger } from '../log/logger.js';
import { BoundedMap } from '../util/objects.js';
import { quoted } from '../util/text.js';

/** Who sent a request, and what they may do. On a gateway that is open to all, it is empty. */
export interface Access {
  /** The key, or the rule that matches the user. */
  grant?: Grant;
  /** The name of the key or the user. */
  key?: string;
  user?: User;
  /** When the user's token expires, in milliseconds. */
  expiresAt?: number;
  /** Whether the current config would give the same credentials the same access. */
  isCurrent(): boolean;
}

/** Finds out who sent a request, by a key or by a token of the identity provider. */
export class Authenticator {
  private verifier?: TokenVerifier;
  /** Never goes back to false, so that removing the last key doesn't open the gateway to everyone. */
  private needsToken = false;
  private readonly logged = new BoundedMap<string, true>(1000);

  constructor(
    private readonly config: LiveConfig,
    private readonly log: Logger,
  ) {}

  /** Call it at the start, and whenever the config has changed. */
  update(): void {
    const { keys, auth } = this.config.current;
    this.needsToken ||= keys.length > 0 || auth !== undefined;
    if (auth?.issuer === this.verifier?.issuer) return;
    this.close();
    this.verifier = auth && new TokenVerifier(auth.issuer, this.log);
  }

  /** Throws 401 for a missing or invalid token, and 403 for a user whom no rule matches. */
  async accessOf(incoming: Incoming): Promise<Access> {
    const { keys, auth, proxy } = this.config.current;
    const { verifier } = this;
    if (!this.needsToken) return { isCurrent: () => !this.needsToken };
    const token = bearerToken(incoming);
    const key = auth ? holderOf(token, keys) : authenticate(incoming, keys);
    if (key) {
      const isCurrent = (): boolean =>
        this.config.current.keys.some(({ name, token }) => name === key.name && token === key.token);
      return { grant: key, key: key.name, isCurrent };
    }
    const path = incoming.url.pathname;
    try {
      if (!token || !verifier)
        throw new InvalidToken('This request needs a token. Sign in, or send a key as "Authorization: Bearer TOKEN".');
      return this.accessOfUser(await verifier.verify(token), verifier, path);
    } catch (error) {
      if (!(error instanceof InvalidToken) || !auth) throw error;
      if (token) this.logOnce(`A token was refused: ${error.message}`);
      throw unauthorized(error.message, token, challengeParams(path, publicOrigin(incoming, proxy), auth));
    }
  }

  close(): void {
    this.verifier?.close();
  }

  private accessOfUser(claims: Claims, verifier: TokenVerifier, path: string): Access {
    // The config is read again, since it may have changed while the token was verified.
    const { auth } = this.config.current;
    if (!auth || verifier !== this.verifier)
      throw new InvalidToken('The identity provider has changed. Sign in again.');
    if (!isForAudience(claims.aud, path, auth)) {
      const given = claims.aud === undefined ? 'no audience' : quoted(String(claims.aud));
      throw new InvalidToken(
        `This token is for ${given}, but audience in [auth] is "${auth.audience.join('" or "')}".`,
      );
    }
    const key = userName(claims, auth);
    const grant = ruleFor(claims, auth);
    if (typeof grant === 'string') {
      this.logOnce(`${key} was refused: ${grant} The token has the claims ${Object.keys(claims).join(', ')}.`);
      throw new HttpError(403, grant);
    }
    const isCurrent = (): boolean => {
      const { auth } = this.config.current;
      if (!auth || verifier !== this.verifier || !isForAudience(claims.aud, path, auth)) return false;
      const rule = ruleFor(claims, auth);
      return typeof rule !== 'string' && rule.name === grant.name && userName(claims, auth) === key;
    };
    return { grant, key, user: { issuer: auth.issuer, sub: claims.sub }, expiresAt: claims.exp * 1000, isCurrent };
  }

  /** Few clients show why a sign-in failed, so the admin needs the log. But a client that retries must not fill it. */
  private logOnce(message: string): void {
    if (!this.logged.has(message)) this.log.info(message);
    this.logged.set(message, true);
  }
}
