import { hostname } from 'node:os';
import { startGateway } from '../support/gateway.js';
import { lacksPostgres } from '../support/postgres.js';
import { usePostgres } from '../support/state.js';
import { describe, expect, test, tool } from '../support/test.js';

const version = (number) => ({
  tools: [tool('send', `Send a mail, version ${number}.`), tool('read', 'Read a mail.')],
});

/** A machine with its own state folder and config file. `server` is its entry for the server "m". */
function machine(box, name, database_url, server = box.scripted('m', version(1))) {
  const config = { proxy: { database_url, on_tool_change: 'hold' }, servers: [{ ...server, name: 'm' }] };
  const args = ['--config', box.configure(config, `${name}/mcpfind.toml`)];
  const env = { MCPFIND_HOME: box.path(`${name}/state`) };
  return {
    run: (...words) => box.run(...words, ...args, { env }),
    json: (...words) => box.json(...words, ...args, { env }),
    async start(kind) {
      const gateway = await startGateway(box, { args, env });
      const client = await gateway.connect(kind);
      const found = async () => (await client.hits('send a mail')).map(({ description }) => description).join();
      return { ...gateway, found, call: (name = 'send') => client.text('m', name, {}) };
    },
  };
}

describe.skipIf(lacksPostgres)('replicas on one database', () => {
  const postgres = usePostgres();

  test('a change is held on all, reviewed anywhere, and served by all once it is accepted', async ({ box }) => {
    const url = await postgres().newDatabase();
    const [first, second, wasDown, empty] = ['a', 'b', 'c', 'd'].map((name) => machine(box, name, url));
    const [a, b] = await Promise.all([first.start(), second.start(), wasDown.run('list-tools')]);
    expect(await Promise.all([a.call(), b.call()])).toEqual(['{}', '{}']);

    box.scripted('m', version(2));
    await empty.run('list-tools');
    await expect.poll(b.call).toMatch(/withheld/);
    expect(await b.found()).not.toContain('Send');
    expect(await b.call('read')).toBe('{}');
    const differences = [{ before: 'Send a mail, version 1.', after: 'Send a mail, version 2.' }];
    expect(await wasDown.json('review')).toMatchObject([{ tool: 'send', withheld: true, differences }]);

    // This renews the first replica's index, but not its running backend.
    await first.run('index');
    expect((await second.run('review', '--accept')).stdout).toContain('Accepted 1 change.');
    for (const replica of [a, b]) {
      await expect.poll(replica.call).toBe('{}');
      await expect.poll(replica.found).toContain('version 2');
    }
    expect(await wasDown.json('review')).toEqual([]);
    expect((await wasDown.run('list-tools')).stdout).toContain('version 2');
  });

  test('replicas with different versions come to rest, and an undone change needs no review', async ({ box }) => {
    const url = await postgres().newDatabase();
    const [first, second] = ['a', 'b'].map((name) => machine(box, name, url, box.scripted(name, version(1))));
    const [a, b] = await Promise.all([first.start(), second.start()]);
    await Promise.all([a.call(), b.call()]);
    box.scripted('a', version(2));
    await first.run('restart', 'm');
    await first.run('review', '--accept');

    // The second replica restarts its backend once, and still gets the old version.
    await expect
      .poll(() => first.json('review'))
      .toMatchObject([{ differences: [{ after: 'Send a mail, version 1.' }] }]);
    await Promise.all([a.call('read'), b.call('read')]);
    const starts = () => [box.starts('a').length, box.starts('b').length];
    const before = starts();
    for (const replica of [a, b, a, b]) expect(await replica.call()).toMatch(/withheld/);
    expect(starts()).toEqual(before);

    box.scripted('b', version(2));
    await second.run('restart', 'm');
    await expect.poll(a.call).toBe('{}');
    expect(await first.json('review')).toEqual([]);

    // Only a restart can clear a change that was seen by a machine that is gone.
    await machine(box, 'gone', url, box.scripted('gone', version(3))).run('list-tools');
    await expect.poll(a.call).toMatch(/withheld/);
    await second.run('restart', 'm');
    await expect.poll(a.call).toBe('{}');
  });

  test('status shows every replica, and a restart has reached them all when it ends', async ({ box }) => {
    const url = (await postgres().newDatabase()).replace('@', ':s3cret-word@');
    const [first, second, third] = ['a', 'b', 'c'].map((name) => machine(box, name, url));
    const replicas = await Promise.all([first.start(), second.start()]);
    const callAll = () => Promise.all(replicas.map(({ call }) => call()));
    await callAll();
    const processes = async () => new Set((await third.json('status')).proxies.map(({ replica }) => replica)).size;
    await expect.poll(processes).toBe(2);
    const { stdout } = await third.run('status');
    expect(stdout).toContain(url.replace('s3cret-word', '***'));
    expect(stdout).toContain(`on ${hostname()})`);
    expect(JSON.stringify(await third.json('status'))).not.toContain('s3cret');

    await third.run('restart', 'm');
    const { length } = box.starts('m');
    await callAll();
    expect(box.starts('m')).toHaveLength(length + 2);
    replicas[0].child.kill();
    await expect.poll(processes).toBe(1);
  });

  test('without the database, known pins go on working and unknown ones are not trusted', async ({ box }) => {
    const [url, newUrl] = [await postgres().newDatabase(), await postgres().newDatabase()];
    const [first, fresh] = [machine(box, 'a', url), machine(box, 'b', newUrl)];
    const a = await first.start();
    await a.call();
    await postgres().stop();
    // A session can't begin without the database.
    const b = await fresh.start('revision 2026-07-28');
    expect(await a.call()).toBe('{}');
    expect(await b.call()).toMatch(/can't be checked for changes.*PostgreSQL database can't be used/);
    expect(await b.found()).not.toContain('mail');
    expect(await first.run('review', '--accept')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/PostgreSQL/),
    });
    expect((await first.run('doctor')).stdout).toMatch(/PostgreSQL.*can't\s+be\s+used/s);

    await postgres().start();
    await expect.poll(b.found).toContain('version 1');
    expect(await b.call()).toBe('{}');
  });
});
