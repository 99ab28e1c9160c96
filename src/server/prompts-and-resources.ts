import type { App } from '../app/app.js';
import type { Caller } from '../backends/backend.js';
import { RpcCode, RpcError } from '../protocol/mcp.js';
import type { Route, SharedKind } from '../proxy/resources/router.js';
import { asArray, asObject, asScalar, asString, type JsonObject, mapValues } from '../util/objects.js';
import type { Handler, RequestContext } from './mode.js';
import { watchList } from './watch-list.js';

const PAGE_SIZE = 2000;

export const LIST_METHODS: Record<string, SharedKind> = {
  'prompts/list': 'prompts',
  'resources/list': 'resources',
  'resources/templates/list': 'resourceTemplates',
};

/** Tells the handlers which prompts and resources exist, and which backend owns each. */
interface ItemSource {
  list(kind: SharedKind, app: App): JsonObject[];
  /** The items that only this caller has. */
  own(kind: SharedKind, app: App, caller: Caller): Promise<JsonObject[]>;
  prompt(name: string, app: App): Route;
  resource(uri: string, app: App, context: RequestContext): Route;
}

export const unknownCursor = (): RpcError =>
  new RpcError(RpcCode.invalidParams, 'Unknown cursor. List again without a cursor.');

export function page(items: JsonObject[], kind: SharedKind, cursor?: unknown): JsonObject {
  const from = Number(asScalar(cursor ?? 0));
  if (!Number.isInteger(from) || from < 0 || from % PAGE_SIZE !== 0) throw unknownCursor();
  const to = from + PAGE_SIZE;
  return { [kind]: items.slice(from, to), ...(to < items.length && { nextCursor: String(to) }) };
}

/** Opens the app for a handler, and waits briefly for servers that are still being listed. */
function withApp(handle: (params: JsonObject, app: App, context: RequestContext) => Promise<JsonObject>): Handler {
  return async (params, context) => {
    const app = await context.app();
    await app.indexer.waitBrieflyForListings();
    return handle(params, app, context);
  };
}

/** Creates the handlers for prompts, resources and completions. Lists come from the catalog, not from backends. */
export function promptAndResourceHandlers(source: ItemSource): Record<string, Handler> {
  const listHandler = (kind: SharedKind): Handler =>
    withApp(async ({ cursor }, app, context) => {
      const list = (): JsonObject[] => source.list(kind, app);
      watchList(context, kind, () => app.catalog.entries(), list);
      const own = await source.own(kind, app, context.caller);
      return page([...list(), ...own], kind, cursor);
    });

  return {
    ...mapValues(LIST_METHODS, listHandler),

    'prompts/get': withApp((params, app, { caller }) => {
      const { server, original } = source.prompt(asString(params.name), app);
      return app.forwarder.request(server, 'prompts/get', { ...params, name: original }, caller);
    }),

    'resources/read': withApp(async (params, app, context) => {
      const { server, original } = source.resource(asString(params.uri), app, context);
      const read = await app.forwarder.request(server, 'resources/read', { ...params, uri: original }, context.caller);
      // The backend may allow a shared cache, but another gateway key may have no right to this resource.
      const result = context.identity.key && read.cacheScope ? { ...read, cacheScope: 'private' } : read;
      if (original === params.uri) return result;
      const contents = asArray(result.contents).map(asObject);
      return {
        ...result,
        contents: contents.map((part) => (part.uri === original ? { ...part, uri: params.uri } : part)),
      };
    }),

    'resources/subscribe': withApp(({ uri }, app, context) =>
      app.forwarder.subscribe(source.resource(asString(uri), app, context), asString(uri), context.caller),
    ),

    'resources/unsubscribe': withApp(({ uri }, app, context) =>
      app.forwarder.unsubscribe(source.resource(asString(uri), app, context), context.caller),
    ),

    'completion/complete': withApp(async (params, app, context) => {
      const ref = asObject(params.ref);
      const key = ref.type === 'ref/prompt' ? 'name' : 'uri';
      const { server, original } =
        key === 'name' ? source.prompt(asString(ref.name), app) : source.resource(asString(ref.uri), app, context);
      const { era, capabilities } = app.catalog.entry(server).listing?.info ?? {};
      const forwarded = { ...params, ref: { ...ref, [key]: original } };
      const completed = app.forwarder.request(server, 'completion/complete', forwarded, context.caller);
      // mcpfind declares completions for all backends, so a backend without them gives an empty list, not an error.
      return capabilities?.completions || !era ? completed : completed.catch(() => ({ completion: { values: [] } }));
    }),
  };
}
