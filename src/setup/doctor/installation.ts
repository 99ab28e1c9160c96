import { statSync } from 'node:fs';
import { basename } from 'node:path';
import type { App } from '../../app/app.js';
import { addressOfDatabase } from '../../config/database.js';
import { isExposed, isTracked } from '../../config/edit/git.js';
import { envFileOf } from '../../config/files/source.js';
import { announceKeychainChange } from '../../config/keychain/reader.js';
import { loginTargetOf } from '../../config/launch.js';
import type { Config } from '../../config/load.js';
import type { Paths } from '../../config/paths.js';
import { hasCode, McpfindError, messageOf } from '../../errors/error.js';
import { connect, loadVectorSearch, whyNoVectorSearch } from '../../store/driver.js';
import { plural, shellWord } from '../../util/text.js';
import { type Finding, fault, ok, warning } from './finding.js';

const OLDEST_NODE = 20;

export function checkNode(version = process.versions.node): Finding {
  return Number.parseInt(version, 10) >= OLDEST_NODE
    ? ok('Node', `${version} at ${process.execPath}`)
    : fault('Node', `${version} is too old.`, `Install Node ${OLDEST_NODE} or later, and then mcpfind again.`);
}

/** Checks SQLite and sqlite-vec. The model's runtime is native too, but `checkModel` covers that. */
export function checkNativeModules(): Finding {
  const subject = 'Native modules';
  try {
    const connection = connect(':memory:');
    const hasVectors = loadVectorSearch(connection);
    connection.close();
    if (hasVectors) return ok(subject, 'better-sqlite3 and sqlite-vec load');
    const { cause, fix } = whyNoVectorSearch();
    return warning(subject, `sqlite-vec does not load: ${cause}. Search works, but is slower with many tools.`, fix);
  } catch (error) {
    return fault(subject, messageOf(error));
  }
}

export function checkDatabases({ store }: App): Finding {
  try {
    for (const database of [store.index, store.state]) database.verify();
    return ok('Database', `${store.index.path} and the state database are intact`);
  } catch (error) {
    const fix = hasCode(error, 'store') ? undefined : 'Check the disk, and the permissions of that folder.';
    return fault('Database', messageOf(error), fix);
  }
}

/** With `database_url`, checks that PostgreSQL answers, and that there is a key for the tokens that it must store. */
export async function checkPostgres({ store, config }: App): Promise<Finding[]> {
  const { database, servers } = config.current;
  if (!database) return [];
  const subject = 'PostgreSQL';
  const connection = await store.pins.refresh().then(
    () => ok(subject, `${addressOfDatabase(database)} answers`),
    (error) => fault(subject, messageOf(error)),
  );
  const usingOAuth = servers.filter(({ launch, enabled }) => enabled && loginTargetOf(launch)?.oauth);
  if (database.encryptionKey || usingOAuth.length === 0) return [connection];
  const problem = `MCPFIND_ENCRYPTION_KEY is not set, so no login can be stored for ${usingOAuth.map(({ name }) => name).join(', ')}.`;
  return [connection, fault(subject, problem, 'Give every replica the same key. "openssl rand -base64 32" makes one.')];
}

export async function checkModel(app: App): Promise<Finding> {
  const { model, provider } = app.config.current.embedding;
  try {
    await app.embedder().embedQueries(['a test']);
    return ok('Model', `${model} (${provider}) answers`);
  } catch (error) {
    if (!hasCode(error, 'model')) throw error;
    return fault('Model', `${error.message} Until then, search is keyword-only.`);
  }
}

/** If the keychain answers, running proxies read it again, since they may have found it locked. */
export function checkKeychain({ keychain }: Config, paths: Paths): Finding[] {
  if (!keychain) return [];
  if (keychain.problem) return [warning('Keychain', keychain.problem)];
  announceKeychainChange(paths);
  return [ok('Keychain', 'answers')];
}

export function checkEnvFile(path: string): Finding[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) return [];
  const findings: Finding[] = [];
  if (process.platform !== 'win32' && stats.mode & 0o044) {
    findings.push(warning('Secrets', `Other users can read ${path}.`, `Run "chmod 600 ${shellWord(path)}".`));
  }
  if (isExposed(path)) {
    const name = basename(path);
    const fix = `Add ${name} to .gitignore${isTracked(path) ? `, and run "git rm --cached ${shellWord(name)}"` : ''}.`;
    findings.push(warning('Secrets', `Git does not ignore ${path}.`, fix));
  }
  return findings;
}

export async function checkSignIn({ auth }: Config): Promise<Finding[]> {
  if (!auth) return [];
  const { fetchSigningKeys } = await import('../../http/sign-in/signing-keys.js');
  try {
    const { issuer, keys } = await fetchSigningKeys(auth.issuer);
    if (keys.length === 0) return [fault('Sign-in', `${issuer} publishes no key.`, 'Give the provider a signing key.')];
    return [ok('Sign-in', `${issuer} publishes ${plural(keys.length, 'key')}`)];
  } catch (error) {
    if (!(error instanceof McpfindError)) throw error;
    return [fault('Sign-in', error.message)];
  }
}

export function checkConfig({ files, servers, keys, warnings }: Config): Finding[] {
  const contents = plural(servers.length, 'server') + (keys.length > 0 ? ` and ${plural(keys.length, 'key')}` : '');
  return [
    ok('Config', `${files.join(' + ')}, with ${contents}`),
    ...warnings.map((text) => warning('Config', text)),
    ...files.map(envFileOf).flatMap(checkEnvFile),
  ];
}
