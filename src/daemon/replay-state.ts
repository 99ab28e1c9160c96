import { errorResult, isRequest, type RequestId, type RpcMessage, type RpcRequest } from '../protocol/mcp.js';
import { hasEnvelope } from '../protocol/versions.js';
import { asObject, asScalar, asString, BoundedMap } from '../util/objects.js';

const REPLAY_ID_PREFIX = 'mcpfind-replay';
/** Requests whose effect lasts for the connection. A list request counts, since it starts change notifications. */
const LASTING_METHODS = /^(initialize|logging\/setLevel|resources\/subscribe|.*\/list)$/;
const LOOKUP_TOOLS = ['search_tools', 'get_tool_schema'];
const OUTCOME_UNKNOWN =
  "mcpfind's daemon stopped before it answered, so the outcome is unknown: the call may or may not have taken " +
  'effect. It was not sent again. Check before you repeat it.';

/** Tracks the messages between an MCP client and a daemon, so that a new daemon can take over the session. */
export class ReplayState {
  readonly calledServers = new BoundedMap<string, true>(1000);
  private readonly pending = new Map<RequestId, RpcRequest>();
  private readonly toReplay = new Map<string, RpcMessage>();
  /** The daemon's unanswered requests. Maps the id that the client sees to the daemon's own id. */
  private readonly daemonRequests = new Map<RequestId, RequestId>();
  /** The `requestState` of each call that waits for the client to answer a question. */
  private readonly awaitingInput = new BoundedMap<unknown, true>(1000);
  private generation = 0;

  /** `direct` is the server's name in direct mode. There, even a tool named `search_tools` is a backend's tool. */
  constructor(private readonly direct: string | undefined) {}

  get isIdle(): boolean {
    return this.pending.size + this.awaitingInput.size === 0;
  }

  /** Whether a message continues work that the current daemon began, and so must not go to the next daemon. */
  belongsToRunningCall(message: RpcMessage): boolean {
    return (
      message.method === undefined ||
      message.method === 'notifications/cancelled' ||
      this.awaitingInput.has(message.params?.requestState)
    );
  }

  /** Records a message from the client. Returns the message to forward, if any. */
  fromClient(message: RpcMessage): RpcMessage | undefined {
    if (message.method === undefined) {
      const id = this.daemonRequests.get(message.id as RequestId);
      this.daemonRequests.delete(message.id as RequestId);
      return id === undefined ? undefined : { ...message, id };
    }
    const { method, params = {} } = message;
    if (method === 'notifications/initialized') this.toReplay.set(method, message);
    if (method === 'resources/unsubscribe') this.toReplay.delete(`resources/subscribe ${asScalar(params.uri)}`);
    if (method === 'notifications/cancelled') {
      this.pending.delete(params.requestId as RequestId);
      this.toReplay.delete(`listen ${asScalar(params.requestId)}`);
    }
    if (!isRequest(message)) return message;
    this.awaitingInput.delete(params.requestState);
    if (method === 'subscriptions/listen') this.toReplay.set(`listen ${message.id}`, message);
    else this.pending.set(message.id, message);
    return message;
  }

  fromDaemon(message: RpcMessage): RpcMessage | undefined {
    if (isRequest(message)) {
      const id = this.idForClient(message.id);
      this.daemonRequests.set(id, message.id);
      return { ...message, id };
    }
    if (message.method !== undefined) {
      if (message.method !== 'notifications/cancelled') return message;
      const requestId = this.idForClient(message.params?.requestId as RequestId);
      this.daemonRequests.delete(requestId);
      return { ...message, params: { ...message.params, requestId } };
    }
    if (String(message.id).startsWith(REPLAY_ID_PREFIX)) return undefined;
    const request = this.pending.get(message.id as RequestId);
    this.pending.delete(message.id as RequestId);
    if (message.result?.resultType === 'input_required') this.awaitingInput.set(message.result.requestState, true);
    if (request && message.result) this.recordSuccess(request);
    return message;
  }

  /** Call this when the daemon is gone. Returns the messages for the client, and the requests safe to repeat. */
  disconnect(): { toClient: RpcMessage[]; repeat: RpcMessage[] } {
    const requests = [...this.pending.values()];
    const calls = requests.filter((request) => this.isCall(request));
    const toClient = [
      ...[...this.daemonRequests.keys()].map((requestId) => ({
        method: 'notifications/cancelled',
        params: { requestId },
      })),
      ...calls.map(({ id, params }) => {
        const isModern = hasEnvelope(params);
        return { id, result: { ...errorResult(OUTCOME_UNKNOWN), ...(isModern && { resultType: 'complete' }) } };
      }),
    ];
    this.pending.clear();
    this.daemonRequests.clear();
    this.awaitingInput.clear();
    this.generation++;
    return {
      toClient: toClient.map((message) => ({ jsonrpc: '2.0', ...message }) as RpcMessage),
      repeat: requests.filter((request) => !calls.includes(request)),
    };
  }

  /** Returns the messages that restore the session. A listen request keeps its id, which its notifications carry. */
  replay(): RpcMessage[] {
    const messages = [...this.toReplay.values()];
    const isInitialize = (message: RpcMessage): number => Number(asObject(message).method === 'initialize');
    return messages
      .sort((a, b) => isInitialize(b) - isInitialize(a))
      .map((message, at) =>
        isRequest(message) && message.method !== 'subscriptions/listen'
          ? { ...message, id: `${REPLAY_ID_PREFIX}-${at}` }
          : message,
      );
  }

  /** Each daemon reuses the same ids. The prefix keeps a late answer to an old daemon from approving a new call. */
  private idForClient(id: RequestId): RequestId {
    return this.generation === 0 ? id : `${this.generation}-${id}`;
  }

  private isCall({ method, params }: RpcRequest): boolean {
    return method === 'tools/call' && (this.direct !== undefined || !LOOKUP_TOOLS.includes(asString(params?.name)));
  }

  private recordSuccess(request: RpcRequest): void {
    const { method, params = {} } = request;
    if (LASTING_METHODS.test(method)) this.toReplay.set(`${method} ${asScalar(params.uri)}`, request);
    if (!this.isCall(request)) return;
    const [prefix = '', exposed] = asString(params.name).split('__');
    this.calledServers.set(this.direct ?? (exposed ? prefix : asString(asObject(params.arguments).server)), true);
  }
}
