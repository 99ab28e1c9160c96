// Runs a real PostgreSQL for tests. It listens only on loopback, and its files are in a temporary folder.

import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import which from 'which';

const DEBIAN = '/usr/lib/postgresql';
const debianFolders = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : [];
const onPath = which.sync('pg_ctl', { nothrow: true });
const PROGRAMS = debianFolders.findLast((folder) => existsSync(join(folder, 'pg_ctl'))) ?? (onPath && dirname(onPath));

/** Tests skip without PostgreSQL, unless the variable says that it must be there. */
export const lacksPostgres = !PROGRAMS && !process.env.MCPFIND_REQUIRE_PROGRAMS;

export const postgresProgram = (name) => join(PROGRAMS, name);

export const ENCRYPTION_KEY = 'a test key that has enough characters';

/** PostgreSQL refuses to run as root. */
const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
const account = () => (process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {});

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await promisify(server.close.bind(server))();
  return port;
}

/** Runs one statement on a connection of its own, and returns the rows. */
export async function sql(connectionString, text, ...params) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  return client
    .query(text, params)
    .then(({ rows }) => rows)
    .finally(() => client.end());
}

export async function startPostgres() {
  const folder = mkdtempSync(join(tmpdir(), 'mcpfind-postgres-'));
  const options = { ...account(), cwd: folder, env: { LC_ALL: 'C', PATH: process.env.PATH } };
  if (options.uid) chownSync(folder, options.uid, options.gid);
  const [data, port] = [join(folder, 'data'), await freePort()];
  const run = (program, ...args) => promisify(execFile)(postgresProgram(program), ['-D', data, ...args], options);
  const flags = `-p ${port} -h 127.0.0.1 -k '' -c fsync=off -c shared_buffers=16MB -c max_connections=200`;
  const urlOf = (name) => `postgres://mcpfind@127.0.0.1:${port}/${name}`;
  const server = {
    port,
    start: () => run('pg_ctl', 'start', '-w', '-l', join(folder, 'log'), '-o', flags),
    stop: (mode = 'fast') => run('pg_ctl', 'stop', '-w', '-m', mode),
    /** Returns the URL of a new, empty database. */
    async newDatabase() {
      const name = `test_${randomUUID().replaceAll('-', '')}`;
      await sql(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    async remove() {
      await server.stop('immediate').catch(() => {});
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await run('initdb', '-U', 'mcpfind', '-A', 'trust', '-E', 'UTF8', '--no-sync');
  await server.start();
  return server;
}
