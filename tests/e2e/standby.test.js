import { spawn, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { RawClient } from '../support/raw-client.js';
import { expect, inProject, test, textOf, tool } from '../support/test.js';

const LISTS = ['tools/list', 'prompts/list', 'resources/list', 'resources/templates/list'];
const TOOLS = [tool('echo'), tool('other')];
const SCRIPT = {
  tools: TOOLS,
  prompts: [{ name: 'greet' }],
  resources: [{ name: 'a', uri: 'note://a' }],
  resourceTemplates: [{ name: 'any', uriTemplate: 'note://{id}' }],
};
const CLIENT = { name: 'test-client', version: '1' };
const HELLO = { method: 'initialize', params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: CLIENT } };
const ECHO = { method: 'tools/call', params: { name: 'notes__echo', arguments: { text: 'é' } } };
/** The fast path doesn't know this flag, so the full server answers. */
const FULL = '--no-shared';
const posixTest = test.skipIf(process.platform === 'win32');

const notes = (box, settings, script) =>
  box.scripted('notes', { ...SCRIPT, ...script }, { expose: ['echo'], ...settings });
const line = (id, request) => `${JSON.stringify({ jsonrpc: '2.0', id, ...request })}\n`;
const recordOf = (box, { child }) => join(box.state, 'standby', `${child.pid}.proxy`);
const snapshotsOf = (box) => {
  const folder = join(box.state, 'snapshots');
  return existsSync(folder)
    ? readdirSync(folder)
        .map((name) => join(folder, name))
        .filter((path) => path.endsWith('.json'))
    : [];
};
const listsOf = (client) => Promise.all(LISTS.map((method) => client.request(method)));
const exposedTo = async (client) =>
  (await client.request('tools/list')).tools.map(({ name }) => name).filter((name) => name.includes('__'));
const expectStandby = (box, client) => expect.poll(() => existsSync(recordOf(box, client))).toBe(true);

/** `index` saves a snapshot. */
async function prepare(box, config = {}) {
  box.configure({ servers: [notes(box)], ...config });
  await box.json('index');
}

async function onStandby(box, options) {
  const client = await box.serve(options);
  await expectStandby(box, client);
  return client;
}

/** Starts a new process, and returns the backend tools that it lists at once. */
async function exposedAtStart(box, options) {
  const client = await box.serve(options);
  return exposedTo(client).finally(() => client.close());
}

async function repliesTo(box, input) {
  const { stdout, code } = await box.run('serve', { input });
  expect(code).toBe(0);
  return stdout.trim().split('\n').map(JSON.parse);
}

test('each kind of client gets the same bytes on standby as from the full server', async ({ box }) => {
  await prepare(box, { proxy: { ask_destructive: true } });
  const clients = [
    {},
    { modern: true },
    { name: 'claude-code', version: '2.1.198' },
    { name: 'claude-code', version: '2.1.199', modern: true },
    { name: 'gemini-cli-mcp-client' },
  ];
  const transcripts = new Set();
  for (const options of clients) {
    const [quick, full] = await Promise.all([box.serve(options), box.serve({ ...options, args: [FULL] })]);
    for (const method of LISTS) await Promise.all([quick.request(method), full.request(method)]);
    await expectStandby(box, quick);
    expect(quick.lines).toEqual(full.lines);
    expect(existsSync(recordOf(box, full))).toBe(false);
    transcripts.add(quick.lines.join());
    await Promise.all([quick.close(), full.close()]);
  }
  expect(transcripts.size).toBeGreaterThan(3);
  expect(box.starts('notes')).toHaveLength(1);
});

test('the handover keeps the client, its log level and its era, and runs the call once', async ({ box }) => {
  box.configure({ servers: [box.scripted('notes')] });
  await box.json('index');
  const bystander = await onStandby(box);
  const client = new RawClient(box.spawn(['serve']), { name: 'gemini-cli-mcp-client', modern: true });
  await client.initialize();
  client.modern = false;
  await client.initialize();
  await client.request('logging/setLevel', { level: 'error' });
  const lists = await listsOf(client);
  await expectStandby(box, client);

  expect(await client.value('notes', 'echo', { text: 'a' })).toEqual({ text: 'a' });
  expect(existsSync(recordOf(box, client))).toBe(false);
  expect(box.received('notes', 'tools/call')).toHaveLength(1);
  await client.call('notes', 'notify', { method: 'notifications/message', params: { level: 'info', data: 'a' } });
  await client.call('notes', 'notify', { method: 'notifications/message', params: { level: 'error', data: 'b' } });
  expect(await listsOf(client)).toEqual(lists);
  expect(client.notifications.map(({ params }) => params.level)).toEqual(['error']);
  const ids = client.lines.flatMap((text) => JSON.parse(text).id ?? []);
  expect(new Set(ids).size).toBe(ids.length);
  expect(existsSync(recordOf(box, bystander))).toBe(true);
});

test('input may come in one chunk or in pieces, and may end at any point', async ({ box }) => {
  await prepare(box);
  const start = line(1, HELLO) + line(2, { method: 'tools/list' });
  const idsFor = async (input) => (await repliesTo(box, input)).map(({ id, error }) => error?.code ?? id).sort();
  expect(await idsFor(start)).toEqual([1, 2]);
  expect(await idsFor(start.trim())).toEqual([1, 2]);
  expect(await idsFor(`\ufeff${start.replaceAll('\n', '\r\n')}\n{oops\n`)).toEqual([-32700, 1, 2]);

  const client = await onStandby(box);
  const bytes = Buffer.from(line(7, ECHO) + line(8, { method: 'ping' }));
  const middle = bytes.indexOf('é') + 1;
  client.child.stdin.write(Buffer.concat([Buffer.from(line(6, { method: 'ping' })), bytes.subarray(0, middle)]));
  await expect.poll(() => existsSync(recordOf(box, client))).toBe(false);
  client.child.stdin.write(bytes.subarray(middle));
  await expect.poll(() => client.lines.map((text) => JSON.parse(text).id).sort()).toEqual([1, 6, 7, 8]);
  expect(box.received('notes', 'tools/call').map(({ params }) => params.arguments)).toEqual([{ text: 'é' }]);
});

test('clients of both eras are told of an edit on standby', async ({ box }) => {
  await prepare(box);
  const [legacy, modern] = await Promise.all([box.serve(), box.serve({ modern: true })]);
  await listsOf(legacy);
  const listening = modern.request('subscriptions/listen', { notifications: { toolsListChanged: true } });
  await expect.poll(() => modern.notified('subscriptions/acknowledged')).toHaveLength(1);
  await Promise.all([expectStandby(box, legacy), expectStandby(box, modern)]);

  box.configure({ servers: [notes(box, { expose: ['other'] })] });
  for (const client of [legacy, modern]) {
    await expect.poll(() => client.notified('tools/list_changed')).toHaveLength(1);
    expect(await exposedTo(client)).toEqual(['notes__other']);
  }
  expect(legacy.notifications).toHaveLength(1);
  const streams = modern.notifications.map(({ params }) => params._meta['io.modelcontextprotocol/subscriptionId']);
  expect(streams).toEqual([listening.id, listening.id]);
  modern.cancel(listening);
});

test('a broken edit keeps the old config on standby, and stops a new process', async ({ box }) => {
  await prepare(box);
  const client = await onStandby(box);
  box.write('mcpfind.toml', '[[servers');
  expect(textOf(await client.request(ECHO.method, ECHO.params))).toBe('{"text":"é"}');
  expect(client.stderr).toContain('the previous one stays in force');
  const { code, stdout, stderr } = await box.run('serve', { input: line(1, HELLO) });
  expect({ failed: code !== 0, stdout }).toEqual({ failed: true, stdout: '' });
  expect(stderr).toContain('mcpfind.toml');
});

test('a variable counts only if a file names it, even in UTF-16, and its value is not saved', async ({ box }) => {
  const secret = 'sk-9f8e7d6c5b4a3f2e1d0c';
  box.configure({ servers: [notes(box, { env: { TOKEN: '${TOKEN}', KEY: `${secret}-written` } })] });
  box.write('mcpfind.toml', `\ufeff${box.read('mcpfind.toml')}`);
  box.write('.env', Buffer.from(`\ufeffTOKEN=${secret}-\${TAIL}\r\n`, 'utf16le'));
  box.env.TAIL = 'from-the-shell';
  await box.json('index');
  expect(snapshotsOf(box).map(box.read).join()).not.toMatch(/9f8e7d6c|from-the-shell/);
  const client = await onStandby(box, { env: { WINDOW_ID: '2' } });
  await client.close();

  // Another token is another server, which has to be listed anew.
  notes(box, {}, { tools: [] });
  expect(await exposedAtStart(box, { env: { TAIL: 'other' } })).toEqual([]);
  box.write('.env', 'TOKEN=third');
  notes(box);
  expect(await exposedAtStart(box, { env: { TAIL: 'other' } })).toEqual(['notes__echo']);
});

test('a profile, a flag or another config is never answered from this snapshot', async ({ box }) => {
  const config = {
    servers: [notes(box), box.scripted('more', { tools: TOOLS }, { expose: ['echo'] })],
    profiles: { few: { servers: ['more'] } },
  };
  await prepare(box, config);
  const other = box.configure({ servers: [notes(box, { expose: [] })] }, 'other.toml');
  for (const [options, expected] of [
    [{ args: ['--profile', 'few'] }, ['more__echo']],
    [{ args: ['--servers', 'notes'] }, ['notes__echo']],
    [{ env: { MCPFIND_CONFIG: other } }, []],
    [{}, ['notes__echo', 'more__echo']],
    [{ env: { MCPFIND_PROFILE: 'few' } }, ['more__echo']],
  ])
    expect(await exposedAtStart(box, options)).toEqual(expected);
  const client = await box.serve({ args: ['--arguments-as', 'string'] });
  const { tools } = await client.request('tools/list');
  expect(tools.find(({ name }) => name === 'call_tool').inputSchema.properties.arguments.type).toBe('string');
});

test('trusting a project ends the standby, and a warning is printed once', async ({ box }) => {
  box.configure({ proxy: { odd: 1 } }, join(box.state, 'mcpfind.toml'));
  await prepare(box);
  const client = await onStandby(box);
  expect(await exposedTo(client)).toEqual([]);
  const { stderr } = await box.run('serve', FULL);
  expect(stderr).toContain('not trusted yet');
  expect(client.stderr).toBe(stderr);
  const used = await onStandby(box);
  await used.value('mcpfind', 'list_servers');
  expect(used.stderr).toBe(stderr);

  const deaf = box.spawn(['serve']);
  deaf.stderr.destroy();
  await expectStandby(box, { child: deaf });

  expect((await box.run('trust')).code).toBe(0);
  await expect.poll(() => client.notified('tools/list_changed')).toHaveLength(1);
  expect(await exposedTo(client)).toEqual(['notes__echo']);
});

test('a tool that is held or accepted, and a changed prompt or resource, reach a client on standby', async ({
  box,
}) => {
  await prepare(box, { proxy: { on_tool_change: 'hold' } });
  const before = await box.serve();
  await listsOf(before);
  await expectStandby(box, before);
  notes(box, {}, { tools: [tool('echo', 'Does something else')], prompts: [], resources: [] });
  await box.json('index');
  for (const list of ['tools', 'prompts', 'resources'])
    await expect.poll(() => before.notified(`${list}/list_changed`)).not.toEqual([]);
  await before.close();

  const held = await onStandby(box);
  expect((await listsOf(held)).slice(1, 3)).toEqual([{ prompts: [] }, { resources: [] }]);
  expect(await exposedTo(held)).toEqual([]);
  expect((await box.run('review', '--accept', 'notes')).code).toBe(0);
  expect(await exposedAtStart(box)).toEqual(['notes__echo']);
  await expect.poll(() => held.notified('tools/list_changed')).toHaveLength(1);
});

test('pending indexing starts without a request, and the server then saves a snapshot', async ({ box }) => {
  await prepare(box);
  const saved = () => JSON.parse(box.read(snapshotsOf(box)[0]).split('\n')[1]).catalog;
  const earlier = saved().version;
  rmSync(join(box.state, 'index.db'));
  // This makes an empty index, often with the inode of the old one.
  await box.json('status');
  await box.serve();
  await expect.poll(() => box.starts('notes')).toHaveLength(2);
  await expect.poll(() => saved().version !== earlier && saved().until > Date.now()).toBe(true);
  await onStandby(box);
});

test('status shows a process on standby, and report counts each listing once', async ({ box }) => {
  await prepare(box);
  const [idle, used] = await Promise.all([box.serve({ args: ['--agent', 'idle'] }), box.serve()]);
  for (const client of [idle, used, idle]) await client.request('tools/list');
  for (const client of [idle, used]) await expect.poll(() => box.read(recordOf(box, client))).toMatch(/"clients":\["/);
  expect((await box.json('status')).proxies).toContainEqual(
    expect.objectContaining({ pid: idle.child.pid, mode: 'stdio', clients: ['idle'], backends: [] }),
  );
  await used.request(ECHO.method, ECHO.params);
  await Promise.all([idle.close(), used.close(), repliesTo(box, line(1, HELLO) + line(2, { method: 'tools/list' }))]);
  expect(JSON.stringify(await box.json('report'))).toContain('"sessions":3');
  expect(readdirSync(join(box.state, 'standby'))).toEqual(['catalog']);
});

posixTest('a signal ends the standby as it ends the full server, and so does a missing project', async ({ box }) => {
  box.configure({ servers: [notes(box)] }, join(box.state, 'mcpfind.toml'));
  const project = join(box.write('gone/file', ''), '..');
  await box.run('index', { cwd: project });
  const client = await onStandby(box, { args: ['--project', project] });
  client.child.kill('SIGTERM');
  expect(await client.child.exited).toBe(143);
  expect(existsSync(recordOf(box, client))).toBe(false);
  rmSync(project, { recursive: true });
  await expect(box.serve({ args: ['--project', project] })).rejects.toThrow("doesn't exist");
});

test('a damaged snapshot is not served, and one that cannot be saved is no error', async ({ box }) => {
  await prepare(box);
  const [path] = snapshotsOf(box);
  const text = box.read(path);
  for (const damaged of ['', text.slice(0, -20), text.replace('notes__echo', 'notes__oops')]) {
    box.write(path, damaged);
    expect(await exposedAtStart(box)).toEqual(['notes__echo']);
  }
  // Root may write to a read-only folder, so files take the folders' places.
  for (const folder of ['snapshots', 'standby'].map((name) => join(box.state, name))) {
    rmSync(folder, { recursive: true });
    box.write(folder, '');
  }
  const client = await box.serve();
  expect(await exposedTo(client)).toEqual(['notes__echo']);
  expect([await client.close(), client.stderr]).toEqual([0, '']);
});

posixTest('no snapshot is saved if no file would tell of a change', async ({ box }) => {
  await prepare(box, { proxy: { expose_most_used: 1 } });
  await prepare(box, { proxy: { shared: true } });
  // Password managers offer their variables through a named pipe.
  spawnSync('mkfifo', [box.path('pipe.env')]);
  const writer = spawn('sh', ['-c', 'echo A=1 > pipe.env'], { cwd: box.cwd });
  box.onDispose(() => writer.kill());
  await prepare(box, { proxy: { profile: 'work' }, profiles: { work: { env_file: 'pipe.env' } } });
  expect(snapshotsOf(box)).toEqual([]);
});

posixTest('a new build never answers from a snapshot of the old one, even if that still runs', async ({ box }) => {
  cpSync(inProject('dist'), box.path('copy/dist'), { recursive: true });
  for (const name of ['node_modules', 'models', 'package.json']) symlinkSync(inProject(name), box.path(`copy/${name}`));
  const serve = async () => {
    const client = new RawClient(box.spawn(['serve'], { command: [process.execPath, box.path('copy/dist/cli.js')] }));
    await client.initialize();
    return client;
  };
  box.configure({ servers: [] });
  const old = await serve();
  await expect.poll(() => snapshotsOf(box)).toHaveLength(1);
  box.write('copy/dist/main.cjs', `${box.read('copy/dist/main.cjs')};console.error('The new build is loaded.')`);
  box.configure({ servers: [notes(box)] });
  await expect.poll(() => exposedTo(old)).toEqual(['notes__echo']);
  await old.close();
  const updated = await serve();
  await updated.close();
  expect(updated.stderr).toContain('The new build is loaded.');
});
