import { expect, test } from 'vitest';
import { composeMiddleware } from '../../src/proxy/call.ts';

test('a middleware that tries again does not skip the checks after it', async () => {
  const retry = (_call, next) => next().catch(next);
  const refuse = () => Promise.reject(new Error('refused'));
  await expect(composeMiddleware([retry, refuse], async () => 'sent')({})).rejects.toThrow('refused');
});
