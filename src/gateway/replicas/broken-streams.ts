// If a replica dies during a call, the client of a session waits until its own timeout, unless the stream had an event
// with an id. The client then asks any replica to resume the stream, and so can be told at once what has happened.

import { errorResult, type RpcRequest, type RpcResponse } from '../../protocol/mcp.js';

/** Clients of older versions may fail on an event without data. */
const FIRST_VERSION = '2025-11-25';
/** The SDK keeps resuming until it gets a result, and only a tool call can fail with a result. */
const METHOD = 'tools/call';
const EVENT_ID = /^call\.(?:(-?\d{1,16})|s([\w-]*))$/;

const BROKEN =
  'The connection to mcpfind broke while this call ran, so its outcome is unknown. The call was not started again: ' +
  'check before you repeat it.';

/** Returns the id for the first event of a POST's stream, if the stream should have one. */
export function eventIdFor([request, ...others]: RpcRequest[], version = ''): string | undefined {
  if (request?.method !== METHOD || others.length > 0) return undefined;
  const { id } = request;
  const encoded = typeof id === 'number' ? id : `s${Buffer.from(id).toString('base64url')}`;
  return version >= FIRST_VERSION ? `call.${encoded}` : undefined;
}

/** Returns the response for a client that asks to resume after this event, or undefined if the id is not of this kind. */
export function responseAfter(lastEventId = ''): RpcResponse | undefined {
  const [isOurs, number, text = ''] = EVENT_ID.exec(lastEventId) ?? [];
  const id = number ? Number(number) : Buffer.from(text, 'base64url').toString();
  return isOurs ? { jsonrpc: '2.0', id, result: errorResult(BROKEN) } : undefined;
}
