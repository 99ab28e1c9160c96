import { type Message, type ProtocolEra, RpcCode, RpcError } from '../../protocol/mcp.js';
import { headerAnnotationProblem } from '../../protocol/param-headers.js';
import { asArray, asObject, asString, type JsonObject } from '../../util/objects.js';
import { oneLine, truncate } from '../../util/text.js';
import type { BackendInfo, ListKind } from '../backend.js';

const MAX_PAGES = 1000;
const MAX_ITEMS = 100_000;

const listMethod = (kind: ListKind): string =>
  kind === 'resourceTemplates' ? 'resources/templates/list' : `${kind}/list`;

/** Fetches all pages of a list. Stops with a warning if a cursor repeats or the list is too long. */
async function allPages(
  kind: ListKind,
  era: ProtocolEra,
  fetch: (request: Message) => Promise<JsonObject>,
  warn: (problem: string) => void,
): Promise<JsonObject[]> {
  const items: JsonObject[] = [];
  const seen = new Set<unknown>();
  let cursor: unknown;
  do {
    seen.add(cursor);
    const page = await fetch({ method: listMethod(kind), ...(cursor !== undefined && { params: { cursor } }) }).catch(
      (error): JsonObject => {
        if (cursor === '' && error instanceof RpcError) return {};
        throw error;
      },
    );
    for (const item of asArray(page[kind])) items.push(asObject(item));
    cursor = page.nextCursor;
    // Older servers also end a list with null or "". From 2026-07-28, "" is a cursor unless the server rejects it.
    if (cursor === undefined || cursor === null || (cursor === '' && era === 'legacy')) return items;
  } while (!seen.has(cursor) && seen.size < MAX_PAGES && items.length < MAX_ITEMS);
  const cause = seen.has(cursor) ? 'repeats a cursor' : `goes past ${MAX_PAGES} pages or ${MAX_ITEMS} entries`;
  warn(
    `its list of ${kind} ${cause}. What came before is kept. For the rest, ask the server's author to fix its paging.`,
  );
  return items;
}

/** Fetches a whole list of a server, without the tools that can't be called. */
export async function fetchList(
  kind: ListKind,
  { era, stateless, capabilities }: BackendInfo,
  fetch: (request: Message) => Promise<JsonObject>,
  warn: (problem: string) => void,
): Promise<JsonObject[]> {
  const items = await allPages(kind, era, fetch, warn).catch((error) => {
    // A server that only has prompts or resources may declare tools all the same.
    const isUnknown = error instanceof RpcError && error.code === RpcCode.methodNotFound;
    if (kind === 'tools' && isUnknown && (capabilities.prompts || capabilities.resources)) return [];
    throw error;
  });
  const sendsHeaders = kind === 'tools' && era === 'modern' && stateless;
  return items.filter(({ name, inputSchema }) => {
    const problem = sendsHeaders && headerAnnotationProblem(asObject(inputSchema));
    if (problem)
      warn(
        `its tool "${truncate(oneLine(asString(name)), 100)}" is left out, since ${problem}. Ask the server's author to correct it.`,
      );
    return !problem;
  });
}
