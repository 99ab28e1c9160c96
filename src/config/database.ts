import { McpfindError } from '../errors/error.js';
import type { ConfigOrigin } from './layers.js';
import { unsetVariablesMessage } from './server.js';
import { mergeVariables, referencesIn, VariableExpander, type Variables } from './variables.js';

/** With a database, this is the scope of every config file, so that replicas share their state wherever the files lie. */
export const SHARED_SCOPE = 'shared';

const KEY_VARIABLE = 'MCPFIND_ENCRYPTION_KEY';
const MIN_KEY_CHARS = 32;

export interface DatabaseConfig {
  url: string;
  /** The text from which the key for tokens is made. It is needed only to store or read a token. */
  encryptionKey?: string;
}

/** An address may leave out its host. With a bare / or # in its password, it may parse, but with the user as its host. */
function isWellFormed(url: string): boolean {
  const withHost = url.replace('@/', '@host/');
  if (!URL.canParse(withHost)) return false;
  const { pathname, hash } = new URL(withHost);
  return !(pathname + hash).includes('@');
}

/** `origin` gives the variables. The key may be in the `.env` too. */
export function resolveDatabase(written: string, origin: ConfigOrigin): DatabaseConfig {
  const expander = new VariableExpander(origin.variables);
  const url = expander.text(written).trim();
  const fail = (problem: string): never => {
    throw new McpfindError('config', problem);
  };
  if (expander.unset.size > 0) fail(`database_url can't be used: ${unsetVariablesMessage(expander.unset, origin)}`);
  if (!/^postgres(ql)?:\/\//.test(url)) fail('The address of the database must start with postgres://.');
  if (!isWellFormed(url))
    fail('The address of the database is not a valid URL. In a password, write / as %2F, ? as %3F and # as %23.');
  const encryptionKey = origin.variables[KEY_VARIABLE] || undefined;
  if (encryptionKey && [...encryptionKey].length < MIN_KEY_CHARS)
    fail(`${KEY_VARIABLE} needs at least ${MIN_KEY_CHARS} characters. "openssl rand -base64 32" makes such a key.`);
  return { url, encryptionKey };
}

/** The user's name and settings such as `sslmode=require` are no secrets, and hiding those words would garble messages. */
export function secretsOf({ url, encryptionKey = '' }: DatabaseConfig): string[] {
  const passwords = [/^[^/]*\/\/[^:/@]*:(.*)@/, /[?&]password=([^&]*)/].map((pattern) => pattern.exec(url)?.[1] ?? '');
  return [encryptionKey, ...passwords, ...passwords.map(unescape)];
}

/** Leaves out what opens the database, so that no backend inherits it, whatever its `inherit_env` says. */
export function withoutDatabaseSecrets(env: Variables, written = '', database?: DatabaseConfig): Variables {
  if (!database && !env[KEY_VARIABLE]) return env;
  const [references, passwords] = [referencesIn(written), database ? secretsOf(database) : []];
  const isSecret = ([name, value = '']: [string, string | undefined]): boolean =>
    name.toUpperCase() === KEY_VARIABLE ||
    (database !== undefined && (name === 'PGPASSWORD' || value.includes(database.url))) ||
    (references.includes(name) && passwords.some((password) => password && value.includes(password)));
  return mergeVariables(Object.fromEntries(Object.entries(env).filter((entry) => !isSecret(entry))));
}

/** The address for display. The query is left out, since it may hold a password too. */
export const addressOfDatabase = ({ url }: DatabaseConfig): string =>
  url.replace(/^([^/]*\/\/[^:/@]*:).*@/, '$1***@').replace(/\?.*/, '');
