import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { assert, eventually, inProject, test } from './support.js';

/** Leaves out the records of stopping backends and of the standby, which any call creates. */
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => !/^(stopping|standby)/.test(name))
    .sort();

/** A call adds the servers' log, which version 1.0 didn't have. */
const withServerLog = (files) => [...files, 'logs.db'].sort();

/** Puts what version 1.0 stored where it did on Windows. */
function placeOldState(box, localAppData = box.localAppData) {
  box.useDefaultFolders();
  box.isCold = true;
  const old = join(localAppData, 'mcpfind', 'Data');
  for (const name of ['state.db', 'setup.json', 'backups', 'credentials', 'trusted'])
    cpSync(inProject(`tests/released/1.0.0/state/${name}`), join(old, name), { recursive: true });
  cpSync(inProject('tests/released/1.0.0/state/index.db'), join(old, '../Cache/index.db'));
  box.configure({ servers: [box.scripted('m')] });
  return { old, moved: join(box.home, '.local', 'share', 'mcpfind') };
}

const echoCalls = async (box) => (await box.json('report')).servers.find(({ name }) => name === 'm').calls;

test("version 1.0's state moves out of AppData whole, and a client's copy of the program stays", async (box) => {
  const { old, moved } = placeOldState(box);
  const before = filesIn(old);
  const script = box.write(join(old, 'program', '1.0.0', 'cli.js'), '');
  await box.succeed('call', 'm', 'echo');
  assert.deepEqual(filesIn(moved), withServerLog(before));
  assert.ok(existsSync(script));
  assert.ok(existsSync(join(box.home, '.cache', 'mcpfind', 'index.db')));
  assert.deepEqual(readdirSync(join(old, '..')), ['Data']);
});

test('the state stays in use while a process has it open, and then moves with its write-ahead log', async (box) => {
  const { old, moved } = placeOldState(box);
  const running = await box.serve({ env: { MCPFIND_HOME: old } });
  await running.value('m', 'echo', {});
  await box.succeed('call', 'm', 'echo');
  await eventually(async () => assert.equal(await echoCalls(box), 2));
  assert.equal(existsSync(moved), false);

  running.child.kill();
  await running.child.exited;
  assert.ok(existsSync(join(old, 'state.db-wal')));
  assert.equal(await echoCalls(box), 2);
  assert.ok(existsSync(join(moved, 'state.db')));
  assert.equal(existsSync(join(old, 'state.db-wal')), false);
});

test("state that exists only in a packaged app's private copy is found from a terminal", async (box) => {
  const { old, moved } = placeOldState(box, join(box.localAppData, 'Packages', 'Claude_abc', 'LocalCache', 'Local'));
  const before = filesIn(old);
  await box.succeed('call', 'm', 'echo');
  assert.deepEqual(filesIn(moved), withServerLog(before));
});
