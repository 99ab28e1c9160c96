import { ListToolsResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { connectSdk } from '../support/sdk-clients.js';
import { expect, objectSchema, test, textOf, tool } from '../support/test.js';

const namesIn = async (client) => (await client.request('tools/list')).tools.map(({ name }) => name);
const OURS = ['search_tools', 'get_tool_schema', 'call_tool'];

test('exposed tools are listed from the catalog, can be called, have their results limited, and follow changes', async ({
  box,
}) => {
  const counted = {
    ...tool('count'),
    inputSchema: {},
    outputSchema: objectSchema({ n: {} }, 'n'),
    annotations: { readOnlyHint: true },
  };
  const server = box.scripted('m', { tools: [counted, tool('reply'), tool('change')] }, { expose: ['count*'] });
  box.configure({ proxy: { expose: ['m/reply'] }, servers: [server] });
  await box.run('index');
  const client = await connectSdk(box, 'SDK 1.x');
  const { tools } = await client.listTools();
  expect(tools.map(({ name }) => name)).toEqual([...OURS, 'm__count', 'm__reply']);
  expect(tools[3]).toEqual({
    name: 'm__count',
    description: '',
    inputSchema: { type: 'object' },
    annotations: { readOnlyHint: true },
  });
  expect(box.starts('m')).toHaveLength(1);
  expect(textOf(await client.callTool({ name: 'm__count' }))).toBe('1');
  const big = { content: [{ type: 'text', text: 'x'.repeat(60_000) }] };
  expect(textOf(await client.callTool({ name: 'm__reply', arguments: { result: big } }))).toContain('read_result');
  await expect(client.callTool({ name: 'm__change' })).rejects.toThrow('no tool "m__change"');

  const raw = await box.serve();
  await namesIn(raw);
  await raw.call('m', 'change', { add: [tool('count_more')] });
  await expect.poll(() => raw.notified('tools/list_changed')).toHaveLength(1);
  expect(await namesIn(raw)).toContain('m__count_more');
});

test('every exposed name is valid, short and unique', async ({ box }) => {
  const long = `repo.files__${'very_'.repeat(15)}`;
  const servers = {
    'My Co (prod)': [`${long}one`, `${long}two`, '天气'],
    a: ['b__c', 'x.y', 'x_y', '_z'],
    a__b: ['c'],
    a_: ['z'],
  };
  const entries = Object.entries(servers).map(([name, tools]) =>
    box.scripted(name, { tools: tools.map((name) => tool(name)) }),
  );
  box.configure({ proxy: { expose: Object.keys(servers).map((name) => `${name}/*`) }, servers: entries });
  await box.run('list-tools');
  const client = await box.serve();
  const names = (await namesIn(client)).slice(OURS.length);
  expect(new Set(names).size).toBe(9);
  for (const name of names) {
    expect(`mcp__mcpfind__${name}`).toMatch(/^[\w-]{1,60}$/);
    await client.tool(name, {});
  }
  for (const [server, tools] of Object.entries(servers))
    expect(box.received(server, 'tools/call').map(({ params }) => params.name)).toEqual(tools);
  expect(await client.value('My Co (prod)', `${long}one`, { a: 1 })).toEqual({ a: 1 });
});

test('expose_detail chooses between the full definition, a short one and a signature', async ({ box }) => {
  const about = 'Files an issue in the tracker of the team that owns it. ';
  const schema = objectSchema(
    { description: { type: 'string', description: 'The body. It may be long.' } },
    'description',
  );
  const tools = [tool('file', about + 'Further words. '.repeat(9).replaceAll('. ', ', '), schema)];
  const details = ['full', 'short', 'signature'];
  box.configure({
    servers: details.map((expose_detail) => box.scripted(expose_detail, { tools }, { expose: ['*'], expose_detail })),
  });
  await box.run('list-tools');
  const [full, short, signature] = (await (await box.serve()).request('tools/list')).tools.slice(OURS.length);
  expect(full).toEqual({ ...tools[0], name: 'full__file' });
  expect([short.description, short.inputSchema.properties]).toEqual([
    about.trim(),
    { description: { type: 'string', description: 'The body.' } },
  ]);
  expect(signature.description).toBe(`${about.trim()}\nArguments: {description: string}`);
});

test.for([[[]], [['--direct', 'm']]])(
  "a sloppy schema doesn't cost a strict client its tools (%j)",
  async ([args], { box }) => {
    const schemas = [
      {},
      { type: 'object', properties: null, required: null },
      { properties: { any: true }, required: true },
    ];
    const tools = schemas.map((inputSchema, at) => ({ name: `sloppy${at}`, inputSchema }));
    box.configure({ servers: [box.scripted('m', { tools }, { expose: ['*'] })] });
    const listed = ListToolsResultSchema.parse(await (await box.serve({ args })).request('tools/list')).tools;
    expect(listed.filter(({ name }) => name.includes('sloppy'))).toHaveLength(3);
  },
);
