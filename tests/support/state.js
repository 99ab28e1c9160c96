import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { Logger } from '../../src/log/logger.js';
import { Store } from '../../src/store/store.js';
import { ENCRYPTION_KEY, lacksPostgres, startPostgres } from './postgres.js';

/** Starts one PostgreSQL for the tests of a file or a `describe`. The function that it returns gives the server. */
export function usePostgres() {
  let server;
  beforeAll(async () => {
    if (!lacksPostgres) server = await startPostgres();
  });
  afterAll(() => server?.remove());
  return () => server;
}

/** Opens a store in a folder of the box. `url` names its PostgreSQL database, if it has one. */
export async function openStore(box, name, url) {
  const folder = box.path(name);
  mkdirSync(folder, { recursive: true });
  const database = url && { url, encryptionKey: ENCRYPTION_KEY };
  const store = new Store({ state: folder, cache: folder }, new Logger({ file: join(folder, 'log') }), database);
  box.onDispose(() => store.close());
  await store.ready;
  return store;
}

/**
 * Runs the same tests on both implementations of the state. `open(box)` gives two stores on the same state, as two
 * processes would have.
 */
export function describeBothStates(title, define) {
  describe(`${title} in SQLite`, () => define((box) => Promise.all([openStore(box, 'a'), openStore(box, 'a')])));
  describe.skipIf(lacksPostgres)(`${title} in PostgreSQL`, () => {
    const postgres = usePostgres();
    define(async (box) => {
      const url = await postgres().newDatabase();
      return Promise.all([openStore(box, 'a', url), openStore(box, 'b', url)]);
    });
  });
}
