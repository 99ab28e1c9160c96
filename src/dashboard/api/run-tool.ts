import type { App } from '../../app/app.js';
import { localCaller, localPeer } from '../../app/local-caller.js';
import type { Peer } from '../../backends/backend.js';
import { isExpectedError, McpfindError, messageOf } from '../../errors/error.js';
import { stringifyJson } from '../../protocol/json.js';
import { blocksOf, describeBlock, errorResult, type ToolResult } from '../../protocol/mcp.js';
import { asObject, BoundedMap, getOrCreate } from '../../util/objects.js';
import { stripInvisible } from '../../util/text.js';
import type { Api } from '../api-types.js';
import { canEdit, type RouteContext } from '../context.js';
import type { CallResult, ResultBlock } from '../manage-types.js';

/** These calls have an agent name of their own, so that they don't teach any real agent's search. */
const AGENT = 'dashboard';
/** One for each admin, since stored results and logins belong to a key or a user. */
const peers = new BoundedMap<string | undefined, Peer>(1000);

function toCallResult({ log }: App, result: ToolResult, ms: number): CallResult {
  let masked = false;
  const mask = (text: string): string => {
    const redacted = log.redact(text);
    masked ||= redacted !== stripInvisible(text);
    return redacted;
  };
  const blocks = blocksOf(result).map((given): ResultBlock => {
    const block = asObject(given);
    const { mimeType, data, blob } = { ...block, ...asObject(block.resource) };
    const bytes = data ?? blob;
    const isImage = typeof bytes === 'string' && typeof mimeType === 'string' && /^image\/[\w.+-]+$/i.test(mimeType);
    return isImage ? { type: 'image', mimeType, data: bytes } : { type: 'text', text: mask(describeBlock(block)) };
  });
  const { structuredContent } = result;
  const structured = structuredContent === undefined ? undefined : mask(stringifyJson(structuredContent, 2));
  return { failed: Boolean(result.isError), ms, blocks, structured, masked };
}

/** Runs a tool. On a gateway, the call is made as the admin key, so that the key's own rules and limit apply. */
export async function runTool(context: RouteContext, input: Api['POST call']['input']): Promise<CallResult> {
  const { registry, request, adminKey: key, admin, signal } = context;
  const shown = context.app.config;
  // Another profile may have other accounts. Only a key that may edit the config could reach those anyway.
  const { app, release } = registry.lease({ ...(canEdit(context) ? shown.request : request), key });
  const startedAt = performance.now();
  try {
    if (app.config.current.profile?.name !== shown.current.profile?.name)
      throw new McpfindError('denied', 'This key may run tools only in its own profile. Switch to that profile.');
    const peer = getOrCreate(peers, admin?.key, () => ({ ...localPeer(), ...admin }));
    await app.rateLimiter.admit(peer.key);
    const caller = { ...localCaller(peer, { signal }), confirm: async () => input.approved === true };
    const result = await app.proxy.call({
      server: input.server,
      tool: input.name,
      args: input.arguments,
      agent: peer.user ? `${peer.key}/${AGENT}` : AGENT,
      caller,
    });
    return toCallResult(app, result, performance.now() - startedAt);
  } catch (error) {
    if (!isExpectedError(error) && !signal.aborted) throw error;
    return toCallResult(app, errorResult(messageOf(error)), performance.now() - startedAt);
  } finally {
    app.flush();
    release();
  }
}
