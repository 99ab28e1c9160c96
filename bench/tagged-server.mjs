// Writes each call's tag into a journal, and answers with it, not always in order. Usage: tagged-server.mjs JOURNAL
import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';

const journal = openSync(process.argv[2], 'a');
const tools = [{ name: 'record', inputSchema: { type: 'object', properties: { tag: { type: 'integer' } } } }];
const serverInfo = { name: 'tagged', version: '1' };

createInterface({ input: process.stdin }).on('line', (line) => {
  const { id, method, params } = JSON.parse(line);
  const answer = (result) => console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
  if (method === 'tools/call') {
    const { tag } = params.arguments;
    writeSync(journal, `${tag}\n`);
    const text = JSON.stringify({ tag, backend: process.pid, proxy: process.ppid });
    setTimeout(answer, tag % 3, { content: [{ type: 'text', text }] });
  } else if (method === 'initialize')
    answer({ protocolVersion: params.protocolVersion, capabilities: { tools: {} }, serverInfo });
  else if (id !== undefined) answer(method === 'tools/list' ? { tools } : {});
});
