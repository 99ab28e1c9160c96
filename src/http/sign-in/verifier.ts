import { createHash } from 'node:crypto';
import type { JWTVerifyGetKey } from 'jose';
import { messageOf } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import { within } from '../../util/async.js';
import { BoundedMap, digest, type JsonObject } from '../../util/objects.js';
import { quoted } from '../../util/text.js';
import { HttpError } from '../listener.js';
import { fetchSigningKeys } from './signing-keys.js';

/** With a symmetric algorithm, the provider's public key would be enough to sign a token. */
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  'EdDSA',
  'Ed25519',
];
const MAX_CACHED_TOKENS = 10_000;
/** The provider's clock may be ahead, and a token is used the moment it is issued. */
const CLOCK_SKEW_SECONDS = 30;
const REFRESH_MS = 5 * 60_000;
/** Anyone can send a token with an unknown key. After a few in a row, such tokens cause one fetch in this time. */
const REFETCH_MS = 5000;
const REFETCHES_IN_A_ROW = 3;
const MAX_WAIT_MS = 5000;

export type Claims = JsonObject & { sub: string; exp: number };

/** Says why a token is refused, in words that are safe to show to its holder and to log. */
export class InvalidToken extends Error {}

const EXPIRED = 'This token has expired. Refresh it, or sign in again.';
const OPAQUE =
  "This token is neither a key nor a signed JWT. If it is from the identity provider, set the provider to issue JWT access tokens for the gateway's audience.";

interface Trusted {
  issuer: string;
  getKey: JWTVerifyGetKey;
  digest: string;
  /** The claims of the tokens that these keys have verified, by the token's hash. They go when the keys change. */
  verified: Map<string, Claims>;
}

/** Verifies the tokens of one issuer, except for their audience. It keeps the last keys while the provider is down. */
export class TokenVerifier {
  private trusted?: Trusted;
  private fetching?: Promise<void>;
  /** Why the last fetch failed, if it did. */
  private failure?: string;
  private mayRefetchAt = -Infinity;
  private readonly timer = setInterval(() => void this.fetchKeys(), REFRESH_MS).unref();

  constructor(
    readonly issuer: string,
    private readonly log: Logger,
  ) {
    void this.fetchKeys();
  }

  /** Throws `InvalidToken`, or an `HttpError` with status 503 if it can't tell. */
  async verify(token: string): Promise<Claims> {
    const hash = createHash('sha256').update(token).digest('base64');
    const claims = this.trusted?.verified.get(hash) ?? (await this.verifyNew(token, hash));
    if (claims.exp * 1000 <= Date.now()) throw new InvalidToken(EXPIRED);
    return claims;
  }

  close(): void {
    clearInterval(this.timer);
  }

  private async verifyNew(token: string, hash: string): Promise<Claims> {
    await checkHeader(token);
    const attempt = async (): Promise<Claims | undefined> => {
      const { trusted } = this;
      const claims = trusted && (await signedClaims(token, trusted.getKey));
      if (!claims) return undefined;
      const checked = checkClaims(claims, [trusted.issuer, this.issuer]);
      trusted.verified.set(hash, checked);
      return checked;
    };
    const claims = (await attempt()) ?? (await this.refetchKeys().then(attempt));
    if (claims) return claims;
    // A 401 would make the client throw away a login that may be good.
    if (this.failure || this.fetching) {
      const problem = "The token can't be verified, because the identity provider's keys can't be read.";
      throw new HttpError(503, `${problem} Try again in 5 s. The gateway's log has the reason.`, {
        'retry-after': '5',
      });
    }
    throw new InvalidToken(`This token is not signed by ${this.issuer} for this gateway. Sign in again.`);
  }

  private async refetchKeys(): Promise<void> {
    const now = performance.now();
    if (!this.fetching) {
      if (now < this.mayRefetchAt) return;
      this.mayRefetchAt = Math.max(this.mayRefetchAt, now - (REFETCHES_IN_A_ROW - 1) * REFETCH_MS) + REFETCH_MS;
    }
    await within(MAX_WAIT_MS, this.fetchKeys());
  }

  private fetchKeys(): Promise<void> {
    const fetch = async (): Promise<void> => {
      try {
        const [found, { createLocalJWKSet }] = await Promise.all([fetchSigningKeys(this.issuer), import('jose')]);
        if (digest(found) !== this.trusted?.digest) {
          const verified = new BoundedMap<string, Claims>(MAX_CACHED_TOKENS);
          this.trusted = { issuer: found.issuer, getKey: createLocalJWKSet(found), digest: digest(found), verified };
        }
        this.failure = undefined;
      } catch (error) {
        if (messageOf(error) !== this.failure) this.log.warn(messageOf(error));
        this.failure = messageOf(error);
      }
      this.fetching = undefined;
    };
    this.fetching ??= fetch();
    return this.fetching;
  }
}

/** Refuses the tokens that no key could verify, so that they never cause a fetch. */
async function checkHeader(token: string): Promise<void> {
  const { decodeJwt, decodeProtectedHeader } = await import('jose');
  let algorithm: string | undefined;
  try {
    decodeJwt(token);
    algorithm = decodeProtectedHeader(token).alg;
  } catch {
    throw new InvalidToken(OPAQUE);
  }
  if (!ALGORITHMS.includes(algorithm ?? ''))
    throw new InvalidToken('This token is not signed with a private key. Set the provider to use one, as with RS256.');
}

/** Returns a token's claims, or undefined if none of the keys has signed it. */
async function signedClaims(token: string, getKey: JWTVerifyGetKey): Promise<JsonObject | undefined> {
  const { compactVerify, decodeJwt, errors } = await import('jose');
  try {
    await compactVerify(token, getKey, { algorithms: ALGORITHMS });
    return decodeJwt(token);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) return undefined;
    // The token doesn't name its key.
    for await (const key of error) {
      const claims = await signedClaims(token, () => key);
      if (claims) return claims;
    }
    return undefined;
  }
}

function checkClaims(claims: JsonObject, issuers: string[]): Claims {
  const { iss, sub, exp, nbf = 0 } = claims;
  if (!issuers.includes(iss as string))
    throw new InvalidToken(`This token is from ${quoted(String(iss))}, but issuer in [auth] is "${issuers[0]}".`);
  if (typeof exp !== 'number' || typeof sub !== 'string' || sub === '')
    throw new InvalidToken('This token lacks the claim "exp" or "sub". Set the provider to include both.');
  if (typeof nbf !== 'number' || nbf > Date.now() / 1000 + CLOCK_SKEW_SECONDS)
    throw new InvalidToken("This token is not valid yet. Check the clocks of the provider and the gateway's machine.");
  return { ...claims, sub, exp };
}
