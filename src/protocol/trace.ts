import { BoundedMap } from '../util/objects.js';
import { stringifyJson } from './json.js';
import type { RpcMessage } from './mcp.js';

export type Trace = (direction: 'sent' | 'received', message: RpcMessage) => void;

/** Creates a logger of each message's direction, method, id, size and duration. It never logs the content. */
export function tracer(peer: string, write: (line: string) => void): Trace {
  const requests = new BoundedMap<string, { method: string; at: number }>(10_000);
  return (direction, message) => {
    const id = message.id;
    const parts = [direction === 'sent' ? `→ ${peer}` : `← ${peer}`];
    const size = `${Buffer.byteLength(stringifyJson(message))} B`;
    if (message.method !== undefined) {
      if (id !== undefined) requests.set(`${direction} ${id}`, { method: message.method, at: performance.now() });
      parts.push(message.method, ...(id === undefined ? [] : [`id=${id}`]), size);
    } else {
      const request = requests.get(`${direction === 'sent' ? 'received' : 'sent'} ${id}`);
      parts.push(request?.method ?? '?', message.error ? 'error' : 'result', `id=${id}`, size);
      if (request) parts.push(`${(performance.now() - request.at).toFixed(1)} ms`);
    }
    write(parts.join(' '));
  };
}
