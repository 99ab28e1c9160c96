import type { Config } from '../config/load.js';
import { loginKeyOf } from '../oauth/credentials.js';
import { realPath } from '../util/files.js';
import { foldCase } from '../util/platform.js';
import type { SharedServices } from './shared-services.js';

/**
 * On Windows, version 1.0 stored usage, pins and logins under a config's path as it was typed, so `c:\users` and
 * `C:\Users` counted as two configs. This moves that data to the config's single, normalized scope.
 */
export function migratePathSpellings({ files, scopes, servers, profiles }: Config, { store }: SharedServices): void {
  // With a database, no scope is a path.
  if (store.postgres) return;
  const stored = store.scopes.all();
  const profileNames = ['', ...profiles.map(({ name }) => name)];
  const configured = servers
    .filter(({ launch }) => launch.kind === 'remote')
    .flatMap(({ name }) => profileNames.map((profile) => ({ name, profile })));
  for (const [at, file] of files.entries()) {
    const [scope, path] = [scopes[at] as string, realPath(file)];
    // A spelling may have only a login, which the store doesn't list. So also try VS Code's lower-case drive letter.
    const spellings = new Set([...stored, path.replace(/^[A-Z]:/, (drive) => drive.toLowerCase())]);
    for (const other of spellings) {
      if (other === scope || ![scope, path].map(foldCase).includes(foldCase(other))) continue;
      for (const { name, profile } of [...configured, ...store.scopes.serversOf(other)]) {
        const idIn = (scope: string): string => `${loginKeyOf({ scope, name, profile: profile || undefined })}.json`;
        store.loginFiles.move(idIn(other), idIn(scope));
      }
      if (stored.includes(other)) store.scopes.merge(other, scope);
    }
  }
}
