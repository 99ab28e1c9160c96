import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MessageStream } from '../../src/http/message-stream.ts';

test('a stream for a client that has already left keeps no timer', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  new MessageStream(new PassThrough().destroy(), 0).send({ jsonrpc: '2.0', method: 'ping' });
  expect(vi.getTimerCount()).toBe(0);
});
