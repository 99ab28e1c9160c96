import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, inProject, npmServer, test } from '../support/test.js';

const example = /```js\n([\s\S]*?)```/.exec(readFileSync(inProject('docs/library.md'), 'utf8'))[1];

function install(box) {
  box.addKnownVectors();
  mkdirSync(box.path('node_modules'));
  symlinkSync(inProject(''), box.path('node_modules/mcpfind'), 'junction');
}

const runProgram = (box, source) => box.run({ command: [process.execPath, box.write('program.mjs', source)] });

test('the example in the docs runs, and ends by itself', async ({ box }) => {
  install(box);
  box.configure({ servers: [npmServer('filesystem', box.cwd)] });
  box.write('notes.txt', 'Water the plants');
  const { code, stdout, stderr } = await runProgram(box, example);
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/filesystem\/read_text_file[\s\S]*'path'[\s\S]*Water the plants/);
});

test('the example in the docs passes a strict type check', ({ box }) => {
  install(box);
  const flags = [
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    box.write('program.mts', example),
  ];
  const { status, stdout } = spawnSync(process.execPath, [inProject('node_modules/typescript/bin/tsc'), ...flags], {
    cwd: box.cwd,
    encoding: 'utf8',
  });
  expect([status, stdout]).toEqual([0, '']);
});

test('errors have codes, progress and cancellation work, and the library can be opened again', async ({ box }) => {
  install(box);
  box.configure({ servers: [box.scripted('m')] });
  const { stdout, stderr } = await runProgram(
    box,
    `import * as library from 'mcpfind';
    const seen = [Object.keys(library)];
    const code = (error) => seen.push(error instanceof library.McpfindError ? error.code : error.message);
    await library.open({ config: 'absent.toml' }).catch(code);
    for (const round of [1, 2]) {
      const mcpfind = await library.open();
      seen.push((await mcpfind.search('echo')).hits[0].name);
      if (round === 1) {
        await mcpfind.call('m', 'absent').catch(code);
        const stop = new AbortController();
        const onProgress = ({ progress }) => stop.abort(new Error('at ' + progress));
        await mcpfind.call('m', 'steps', { count: 1000, ms: 20 }, { signal: stop.signal, onProgress }).catch(code);
      }
      await mcpfind.close();
      await mcpfind.search('echo').catch(code);
    }
    console.log(JSON.stringify(seen));`,
  );
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([
    ['McpfindError', 'open'],
    'config',
    'echo',
    'unknown_tool',
    'at 1',
    'invalid_input',
    'echo',
    'invalid_input',
  ]);
  expect(box.running('m')).toEqual([]);
});

test('arguments are converted to JSON before they are validated and sent', async ({ box }) => {
  install(box);
  const inputSchema = { properties: { at: { type: 'string' }, id: { type: 'integer' } }, additionalProperties: false };
  box.configure({ servers: [box.scripted('m', { tools: [{ name: 'mirror', inputSchema }] })] });
  const { stdout } = await runProgram(
    box,
    `const mcpfind = await (await import('mcpfind')).open();
    const { content } = await mcpfind.call('m', 'mirror', { at: new Date(0), id: 2n ** 60n, page: undefined });
    console.log(JSON.parse(content[0].text));
    await mcpfind.close();`,
  );
  expect(stdout).toContain('{"at":"1970-01-01T00:00:00.000Z","id":1152921504606846976}');
});

test('a program may exit while the model is at work', async ({ box }) => {
  install(box);
  const tools = Array.from({ length: 2000 }, (_, n) => ({ name: `tool_${n}`, description: `Number ${n} `.repeat(50) }));
  box.configure({ servers: [box.scripted('m', { tools })] });
  const source = `import { open } from 'mcpfind'; (await open()).search('x'); setTimeout(() => process.exit(0), 2000);`;
  expect(await runProgram(box, source)).toMatchObject({ code: 0, stderr: '' });
});
