// Reads the JSON-RPC messages of an HTTP request, and checks that its headers agree with them.

import { HttpError, type Incoming } from '../http/listener.js';
import { validMessage } from '../protocol/framing.js';
import { parseJson } from '../protocol/json.js';
import { RpcCode, type RpcMessage, type RpcRequest, type Tool } from '../protocol/mcp.js';
import { headerMatches, mismatchedHeader } from '../protocol/param-headers.js';
import { envelopeError, hasEnvelope, LEGACY_VERSIONS, META, MODERN_VERSION, metaOf } from '../protocol/versions.js';
import { asObject, isDefined } from '../util/objects.js';

const MAX_BATCH = 100;

/** The parameter of each method that the header `Mcp-Name` repeats. */
const NAMED_BY = new Map([
  ['tools/call', 'name'],
  ['prompts/get', 'name'],
  ['resources/read', 'uri'],
]);

export interface Body {
  messages: RpcMessage[];
  /** Whether the request uses protocol 2026-07-28, which has one message in each request and no sessions. */
  isModern: boolean;
}

function parse(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    throw new HttpError(400, 'The body is not valid JSON, or is nested too deeply.', {}, RpcCode.parse);
  }
}

export async function readBody({ method, headers, text }: Incoming): Promise<Body> {
  if (method !== 'POST') return { messages: [], isModern: false };
  if (!/^application\/json\b/i.test(headers['content-type'] ?? ''))
    throw new HttpError(415, 'The Content-Type must be application/json.');
  const body = parse(await text());
  const values = Array.isArray(body) ? body : [body];
  if (values.length === 0 || values.length > MAX_BATCH)
    throw new HttpError(400, `A batch must have from 1 to ${MAX_BATCH} messages.`);
  const messages = values.map(validMessage).filter(isDefined);
  if (messages.length < values.length)
    throw new HttpError(400, 'The body is not a JSON-RPC message. It needs "jsonrpc": "2.0", a "method" and an "id".');
  const hasModernBody = messages.some(({ params }) => hasEnvelope(params));
  if (!Array.isArray(body))
    return { messages, isModern: hasModernBody || (headers['mcp-protocol-version'] ?? '') >= MODERN_VERSION };
  if (hasModernBody)
    throw new HttpError(400, `Protocol ${MODERN_VERSION} has no batches. Send each request by itself.`);
  return { messages, isModern: false };
}

export function checkLegacyVersion({ 'mcp-protocol-version': version }: Incoming['headers']): void {
  if (version === undefined || LEGACY_VERSIONS.includes(version)) return;
  throw new HttpError(400, `Unsupported protocol version. Send one of ${LEGACY_VERSIONS.join(', ')}.`);
}

function refuseHeader(name: string, advice = 'The request was not carried out.'): never {
  const problem = `The header ${name} is missing, or differs from its value in the body.`;
  throw new HttpError(400, `${problem} ${advice}`, {}, RpcCode.headerMismatch);
}

/** Rejects a 2026-07-28 request whose headers differ from its body. A reverse proxy may have trusted the headers. */
export function checkModernRequest({ method, params = {} }: RpcRequest, headers: Incoming['headers']): void {
  const error = envelopeError(params);
  const version = headers['mcp-protocol-version'];
  const isOtherVersion = version !== undefined && version !== metaOf(params)[META.version];
  if (isOtherVersion && (error?.code !== RpcCode.invalidParams || method === 'initialize'))
    refuseHeader('MCP-Protocol-Version');
  if (error) throw new HttpError(400, error.message, {}, error.code, error.data);
  if (version === undefined) refuseHeader('MCP-Protocol-Version');
  if (headers['mcp-method'] !== method) refuseHeader('Mcp-Method');
  const name = params[NAMED_BY.get(method) ?? ''];
  if (typeof name === 'string' && !headerMatches(headers['mcp-name'], name)) refuseHeader('Mcp-Name');
}

/** Does the same for the arguments that a tool wants repeated in headers. */
export function checkParamHeaders({ params }: RpcRequest, { inputSchema }: Tool, headers: Incoming['headers']): void {
  const header = mismatchedHeader(inputSchema, asObject(params?.arguments), headers);
  if (header) refuseHeader(header, 'The tool was not called: list the tools, and send it again.');
}
