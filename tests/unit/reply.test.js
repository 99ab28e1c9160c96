import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { expect, test } from 'vitest';
import { Reply } from '../../src/gateway/reply.js';
import { OutgoingRequests } from '../../src/protocol/outgoing-requests.js';

test("a question fails at once if its call's HTTP response has broken, and a notification is dropped", async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = request({ host: '127.0.0.1', port: server.address().port }).on('error', () => {});
  client.end();
  const [{ headers }, out] = await once(server, 'request');
  const reply = new Reply({ headers, out }, [{ id: 1, method: 'tools/call' }], 'events');
  client.destroy();
  await once(out, 'close');
  server.close();

  expect(() => reply.send({ jsonrpc: '2.0', method: 'notifications/progress' })).not.toThrow();
  await expect(new OutgoingRequests().send({ method: 'elicitation/create' }, reply.send)).rejects.toThrow(
    'no open stream',
  );
});
