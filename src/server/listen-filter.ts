// Reads which changes a `subscriptions/listen` request asks for, and builds the messages of its stream.

import type { Message, RequestId, RpcNotification, RpcRequest } from '../protocol/mcp.js';
import { META, metaOf } from '../protocol/versions.js';
import { asArray, asObject, asString, type JsonObject } from '../util/objects.js';

const METHODS_BY_LIST: Record<string, string[]> = {
  tools: ['tools/list'],
  prompts: ['prompts/list'],
  resources: ['resources/list', 'resources/templates/list'],
};

/** The kinds of lists, and the resources, whose changes a client asked for and can have. */
export interface Followed {
  lists: string[];
  /** The methods that return these lists. Running such a method's handler starts watching its list. */
  methods: string[];
  uris: string[];
}

export function followedBy({ params }: RpcRequest, capabilities: JsonObject): Followed {
  const asked = asObject(params?.notifications);
  const offers = (kind: string, feature: string): boolean => asObject(capabilities[kind])[feature] === true;
  const lists = Object.keys(METHODS_BY_LIST).filter(
    (kind) => asked[`${kind}ListChanged`] && offers(kind, 'listChanged'),
  );
  const uris = offers('resources', 'subscribe') ? asArray(asked.resourceSubscriptions).map(asString) : [];
  return { lists, methods: lists.flatMap((kind) => METHODS_BY_LIST[kind] ?? []), uris };
}

export const onStream = (id: RequestId, { method, params }: Message): RpcNotification => ({
  jsonrpc: '2.0',
  method,
  params: { ...params, _meta: { ...metaOf(params), [META.subscriptionId]: id } },
});

export const ACKNOWLEDGED = 'notifications/subscriptions/acknowledged';

export function acknowledgement(id: RequestId, { lists, uris }: Followed): RpcNotification {
  const notifications = {
    ...Object.fromEntries(lists.map((kind) => [`${kind}ListChanged`, true])),
    ...(uris.length > 0 && { resourceSubscriptions: uris }),
  };
  return onStream(id, { method: ACKNOWLEDGED, params: { notifications } });
}
