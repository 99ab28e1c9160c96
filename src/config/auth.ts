import { McpfindError } from '../errors/error.js';
import type { Warning } from './keys.js';
import type { Layer } from './layers.js';
import { type Profile, requireProfile } from './profiles.js';
import type { AuthEntry, RuleEntry } from './schema.js';
import { unsetVariablesMessage } from './server.js';
import { VariableExpander } from './variables.js';

/** A rule stands in for a key, under a name that no key can have. Reordering the rules doesn't change it. */
export type AuthRule = RuleEntry & { name: string };

export interface AuthConfig extends Omit<AuthEntry, 'rules'> {
  rules: AuthRule[];
}

/** Whoever could change the provider's keys on their way here could sign in as anyone. */
const SECURE_ISSUER = /^(https:\/\/[^/?#@]+|http:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?)(\/[^?#]*)?$/i;

/** Returns the `[auth]` of the highest layer that has one. A rule keeps the `deny` globs that it has in a lower layer. */
export function resolveAuth(layers: Layer[], profiles: Profile[], warnings: Warning[]): AuthConfig | undefined {
  const layer = layers.findLast(({ auth }) => auth);
  if (!layer?.auth) return undefined;
  const fail = (problem: string): never => {
    throw new McpfindError('config', `${layer.path}: ${problem}`);
  };
  const expander = new VariableExpander(layer.variables);
  const expand = (text: string): string => expander.text(text).trim();
  const nameOf = ({ claim, value }: RuleEntry): string => `rule:${claim}=${expand(value)}`;
  const issuer = expand(layer.auth.issuer);
  const audience = layer.auth.audience.map(expand);
  const written = layer.auth.rules.map((rule) => ({ ...rule, value: expand(rule.value), name: nameOf(rule) }));
  if (expander.unset.size > 0) fail(`[auth] can't be used: ${unsetVariablesMessage(expander.unset, layer)}`);
  if (!SECURE_ISSUER.test(issuer) || !URL.canParse(issuer))
    fail('issuer in [auth] must be an https address, such as "https://login.example.com".');
  if (audience.includes('')) fail('audience in [auth] is empty. Set it to the "aud" claim of the tokens.');

  const warn = (text: string): unknown => warnings.push({ text });
  if (written.length === 0) warn('[auth] has no rules, so every user is refused. Add one with [[auth.rules]].');
  const lowerRules = layers.slice(0, layers.indexOf(layer)).flatMap(({ auth }) => auth?.rules ?? []);
  const rules = new Map<string, AuthRule>();
  for (const rule of written) {
    if (rule.profile) requireProfile(rule.profile, profiles);
    const denied = lowerRules.filter((lower) => nameOf(lower) === rule.name).flatMap(({ deny }) => deny);
    if (rules.has(rule.name)) warn(`Two rules match ${rule.claim} = "${rule.value}", and only the first is used.`);
    else rules.set(rule.name, { ...rule, deny: [...denied, ...rule.deny] });
  }
  return { ...layer.auth, issuer, audience, rules: [...rules.values()] };
}
