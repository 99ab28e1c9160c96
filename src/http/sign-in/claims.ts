// Reads from a verified token who the user is, and which rule applies to them.

import type { AuthConfig, AuthRule } from '../../config/auth.js';
import { asObject, asString, digest, isObject } from '../../util/objects.js';
import type { Claims } from './verifier.js';

/** Only these claims hold several values in one text. A group's name may have spaces in it. */
const SPACE_SEPARATED = ['scope', 'scp'];

/** Follows a path such as `realm_access.roles`. A name may itself have dots, as in `https://example.com/roles`. */
function claimAt(claims: unknown, path: string): unknown {
  if (!isObject(claims)) return undefined;
  if (Object.hasOwn(claims, path)) return claims[path];
  const parents = Object.keys(claims).filter((name) => path.startsWith(`${name}.`));
  return parents.map((name) => claimAt(claims[name], path.slice(name.length + 1))).find((found) => found !== undefined);
}

function valuesOf(claims: Claims, claim: string): string[] {
  // Some providers let a user enter any address. Entra has its own claim for that.
  if (claim === 'email' && [claims.email_verified, claims.xms_edov].map(String).includes('false')) return [];
  const values = [claimAt(claims, claim)].flat().filter((value) => value != null && typeof value !== 'object');
  return values.map(String).flatMap((value) => (SPACE_SEPARATED.includes(claim) ? value.split(' ') : value));
}

/** Returns the first rule that matches, or the reason why the user is refused. */
export function ruleFor(claims: Claims, { rules }: AuthConfig): AuthRule | string {
  for (const rule of rules) {
    if (valuesOf(claims, rule.claim).some((value) => value === rule.value || rule.value === '*')) return rule;
    // Entra leaves out a list of groups that is too long. A later rule might grant more than this one would have.
    if (Object.hasOwn(asObject(claims._claim_names), rule.claim))
      return `The provider left "${rule.claim}" out of the token, as it does when there are too many. Ask its admin to send fewer.`;
  }
  return "No rule in [[auth.rules]] matches this user. Ask the gateway's admin for access.";
}

/**
 * Returns the name under which a user's data is stored, such as `ada#3f9a0c12b7d45e68`. The hash keeps two users apart
 * whatever their names, and no key has a "#". A "/" would end the name within an agent's name.
 */
export function userName(claims: Claims, { issuer, name_claim }: AuthConfig): string {
  const name = (asString(claimAt(claims, name_claim)) || claims.sub).slice(0, 64).replace(/[^\p{L}\p{N}.@-]/gu, '_');
  return `${name}#${digest([issuer.replace(/\/$/, ''), claims.sub]).slice(0, 16)}`;
}
