import { McpfindError } from '../errors/error.js';
import type { Layer } from './layers.js';
import { type Profile, requireProfile } from './profiles.js';
import type { KeyEntry } from './schema.js';
import { unsetVariablesMessage } from './server.js';
import { VariableExpander } from './variables.js';

const SAFE_TOKEN_CHARS = 16;

/** A gateway key with its token expanded. If a variable in the token is unset, the token is '' and never matches. */
export type GatewayKey = KeyEntry;

/** What a key, or a rule of `[auth]`, lets its holders do. */
export type Grant = Omit<KeyEntry, 'token'>;

export interface Warning {
  text: string;
  /** The name of the gateway key that the warning is about, if any. */
  key?: string;
}

/** Merges the `[[keys]]` of all layers. A higher layer replaces a key of the same name, but keeps its `deny` globs. */
export function resolveKeys(layers: Layer[], profiles: Profile[]): { keys: GatewayKey[]; warnings: Warning[] } {
  const warnings: Warning[] = [];
  const byName = new Map<string, GatewayKey>();
  for (const layer of layers) {
    for (const key of layer.keys) {
      const expander = new VariableExpander(layer.variables);
      const expanded = expander.text(key.token).trim();
      const token = expander.unset.size > 0 ? '' : expanded;
      const warn = (text: string): unknown => warnings.push({ text, key: key.name });
      const reason = expanded ? unsetVariablesMessage(expander.unset, layer) : 'its token is empty.';
      if (!token) warn(`Key "${key.name}" can't be used: ${reason}`);
      else if (token.length < SAFE_TOKEN_CHARS)
        warn(`The token of key "${key.name}" is short enough to guess. Run "mcpfind key rotate ${key.name}".`);
      if (key.profile) requireProfile(key.profile, profiles);
      byName.set(key.name, { ...key, token, deny: [...(byName.get(key.name)?.deny ?? []), ...key.deny] });
    }
  }
  const keys = [...byName.values()];
  const owners = new Map<string, string>();
  for (const { name, token } of keys.filter(({ token }) => token)) {
    const other = owners.get(token);
    if (other)
      throw new McpfindError(
        'config',
        `Keys "${other}" and "${name}" have the same token. Give each key its own token.`,
      );
    owners.set(token, name);
  }
  return { keys, warnings };
}
