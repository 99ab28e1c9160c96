import { SHARED_SCOPE } from '../config/database.js';
import type { Config } from '../config/load.js';
import { loginKeyOf } from '../oauth/credentials.js';
import type { LoginFiles } from '../store/login-files.js';
import type { PostgresLogins } from '../store/postgres/logins.js';

/** The scopes are those of the config's files without a database, from the lowest file to the highest. */
type Source = Pick<Config, 'scopes'> & Record<'servers' | 'profiles', { name: string }[]>;

/** Maps the id in PostgreSQL to the file, for each login of the config. Other configs' logins are left out. */
export function loginsToImport(files: LoginFiles, { scopes, servers, profiles }: Source): Map<string, string> {
  const ids = files.ids().filter((id) => /\.(json|challenge|client|tools)$/.test(id));
  const found = new Map<string, string>();
  for (const scope of scopes)
    for (const { name } of servers)
      for (const profile of [undefined, ...profiles.map(({ name }) => name)]) {
        const [from, to] = [loginKeyOf({ scope, name, profile }), loginKeyOf({ scope: SHARED_SCOPE, name, profile })];
        for (const id of ids) if (id.startsWith(`${from}.`)) found.set(to + id.slice(from.length), id);
      }
  return found;
}

/** Copies the config's logins, except those that are newer in PostgreSQL. Returns how many it copied. */
export async function importLogins(files: LoginFiles, target: PostgresLogins, config: Source): Promise<number> {
  let copied = 0;
  for (const [id, file] of loginsToImport(files, config)) {
    const json = await files.read(file);
    if (json && (await target.import(id, json, files.changedAt(file))) && id.endsWith('.json')) copied++;
  }
  return copied;
}
