import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { assert, CLI, eventually, npmServer, RawClient, test, textOf } from './support.js';

const NETWORK = /^(HF_ENDPOINT|NODE_EXTRA_CA_CERTS|(HTTPS|NO)_PROXY)$/i;

test('a new user downloads the model, indexes real servers, finds a tool by meaning and calls it', async (box) => {
  box.useDefaultFolders();
  delete box.env.MCPFIND_MODELS;
  const memory = { ...npmServer('memory'), env: { MEMORY_FILE_PATH: box.path('memory.jsonl') } };
  box.configure({ servers: [memory, npmServer('filesystem', box.cwd)] });
  const note = box.write('My Notes/Grüße.txt', 'Grüße\r\n');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => NETWORK.test(name)));
  await box.succeed('index', { env });

  // The official SDK's clients start a server with a hidden console.
  const child = spawn(process.execPath, [CLI, 'serve'], { cwd: box.cwd, env: box.env, windowsHide: true });
  child.exited = once(child, 'close').then(([code]) => code);
  box.onDispose(() => child.kill() && child.exited);
  const client = new RawClient(child);
  await client.initialize();
  const { tools } = await client.request('tools/list');
  assert.deepEqual(
    tools.map(({ name }) => name),
    ['search_tools', 'get_tool_schema', 'call_tool'],
  );
  await eventually(() => assert.ok(existsSync(join(box.home, `.local/share/mcpfind/standby/${child.pid}.proxy`))));
  const { names, notes } = await client.search('make a new folder');
  assert.equal(names[0], 'filesystem/create_directory');
  assert.doesNotMatch(notes, /keyword/);
  assert.equal(textOf(await client.call('filesystem', 'read_text_file', { path: note })), 'Grüße\r\n');
  const code = 'return (await tools.memory.read_graph()).entities.length + 42';
  assert.match(textOf(await client.call('mcpfind', 'run_code', { code })), /42/);
  assert.equal(await client.close(), 0);

  const report = await box.succeed('doctor');
  assert.match(report, /Model.*answers/);
  assert.doesNotMatch(report, /does not load/);
  assert.ok(existsSync(join(box.home, '.local/share/mcpfind/state.db')));
  assert.ok(existsSync(join(box.home, '.cache/mcpfind/index.db')));
  assert.deepEqual(readdirSync(box.localAppData), ['Temp']);
});

test('the same long result can be stored and read by many calls at once', async (box) => {
  box.configure({ proxy: { max_result_chars: 2000 }, servers: [box.scripted('m')] });
  const client = await box.serve();
  const result = { content: [{ type: 'text', text: `${'word '.repeat(200_000)}needle` }] };
  async function storeAndRead() {
    for (let round = 0; round < 5; round++) {
      const preview = textOf(await client.call('m', 'reply', { result }));
      const [id] = /\b[\da-f]{16}\b/.exec(preview) ?? assert.fail(preview.slice(0, 500));
      assert.match(textOf(await client.call('mcpfind', 'read_result', { id, offset: 1_000_000 })), /needle/);
    }
  }
  await Promise.all([1, 2, 3, 4].map(storeAndRead));
  await client.close();
});
