import { afterEach, vi } from 'vitest';
import { HttpSessions } from '../../src/gateway/sessions.js';
import { expect, test } from '../support/test.js';

const HOUR_MS = 3_600_000;
const NEVER_ENDS = new Promise(() => {});

afterEach(() => vi.useRealTimers());

function openSessions(requests) {
  const sessions = new HttpSessions();
  const closed = [];
  for (const [id, ended] of Object.entries(requests)) {
    sessions.add(id, { close: () => closed.push(id) });
    sessions.use(id, ended);
  }
  return { sessions, closed };
}

test('a session is closed after an idle hour, but not while one of its requests is running', async () => {
  vi.useFakeTimers();
  const { sessions, closed } = openSessions({ idle: Promise.resolve(), busy: NEVER_ENDS });
  sessions.use('busy', Promise.resolve());
  await vi.advanceTimersByTimeAsync(HOUR_MS - 1);
  expect(closed).toEqual([]);
  await vi.advanceTimersByTimeAsync(2 * HOUR_MS);
  expect(closed).toEqual(['idle']);
});

test('if all 500 sessions have a running request, a new session is refused and no other is closed', () => {
  const { sessions, closed } = openSessions(Array(500).fill(NEVER_ENDS));
  expect(() => sessions.add('new', { close: () => closed.push('new') })).toThrow('500 sessions');
  expect(closed).toEqual(['new']);
});
