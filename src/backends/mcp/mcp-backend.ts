import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, Transport } from '@modelcontextprotocol/client';
import { McpfindError, reasonOf } from '../../errors/error.js';
import { type InputRequest, type Message, RpcError, type RpcMessage, type Tool } from '../../protocol/mcp.js';
import { OutgoingRequests } from '../../protocol/outgoing-requests.js';
import { paramHeaders } from '../../protocol/param-headers.js';
import { META, MODERN_VERSION } from '../../protocol/versions.js';
import { abortable, ignore, timerDelay, within } from '../../util/async.js';
import { asObject, asScalar, asString, type JsonObject } from '../../util/objects.js';
import { IDENTITY } from '../../util/package.js';
import {
  type Backend,
  type BackendContext,
  type BackendInfo,
  type Caller,
  type ListKind,
  NotSentError,
} from '../backend.js';
import { capabilitiesFor } from '../pool/client-router.js';
import { ChangeStreams } from './change-streams.js';
import { failedAfterSending, timeoutError, toMcpfindError } from './errors.js';
import { fetchList } from './listing.js';
import { RisingProgress } from './progress.js';
import {
  demandsTasksExtension,
  followLegacyTask,
  followTask,
  RELATED_TASK_META_KEY,
  requiresTask,
  TASKS_EXTENSION,
  type TaskCall,
} from './tasks.js';

const MAX_ROUNDS = 100;
const POLL_MS = 250;
const MAX_TASK_POLL_MS = 10_000;
const CANCEL_WAIT_MS = 500;

interface PendingRequest {
  caller: Caller;
  /** Fires when the backend has been silent for `timeout`. Time spent waiting for the client doesn't count. */
  idleTimer: NodeJS.Timeout;
  progress: RisingProgress;
  /** How many requests from the backend, made for this call, still wait for the client's answer. */
  openQuestions: number;
}

/** Removes a `_meta` key that only applies between mcpfind and the backend. */
function withoutMeta(body: JsonObject, key: string): JsonObject {
  if (!(key in asObject(body._meta))) return body;
  const { _meta, ...rest } = body;
  const { [key]: _, ...meta } = asObject(_meta);
  return Object.keys(meta).length > 0 ? { ...rest, _meta: meta } : rest;
}

/** A backend that is an MCP server, on any transport and protocol version. The SDK's client only connects to it and takes its requests. */
export class McpBackend implements Backend {
  info!: BackendInfo;
  /** The running requests, keyed by the progress token that mcpfind sent with them. */
  private readonly pending = new Map<number, PendingRequest>();
  /** The SDK's `initialize` has the id 0. */
  private readonly requests = new OutgoingRequests(1);
  private readonly changes: ChangeStreams;
  /** Unanswered requests to cancel a task. Closing the connection too soon would drop them. */
  private readonly cancellations = new Set<Promise<unknown>>();
  private nextToken = 1;
  /** Counts the backend's unanswered requests that name no call. They suspend the timeout of every call. */
  private openQuestions = 0;

  constructor(
    private readonly client: Client,
    private readonly transport: Transport,
    private readonly context: BackendContext,
    private readonly whenExited: () => Promise<void>,
  ) {
    this.changes = new ChangeStreams(client, (notification) => context.onNotification(notification));
    client.onclose = () => this.requests.close(new Error('Connection closed'));
    client.removeNotificationHandler('notifications/progress');
    client.fallbackNotificationHandler = async ({ method, params }) => this.onNotification({ method, params });
    client.fallbackRequestHandler = async ({ method, params }, { mcpReq }) => {
      this.openQuestions++;
      try {
        // The token is removed: two backends may choose the same one, and a client's progress is not forwarded.
        // The client knows nothing of the backend's tasks.
        const forwarded = params && withoutMeta(withoutMeta(params, 'progressToken'), RELATED_TASK_META_KEY);
        return await context.answer({ method, params: forwarded }, mcpReq.signal);
      } finally {
        this.openQuestions--;
        for (const call of this.pending.values()) call.idleTimer.refresh();
      }
    };
  }

  connected(details: Pick<BackendInfo, 'dialect' | 'stateless' | 'fallback'>): this {
    const { client, transport } = this;
    const { onmessage } = transport;
    transport.onmessage = (message) => ('method' in message || !this.requests.settle(message)) && onmessage?.(message);
    const capabilities = client.getServerCapabilities() ?? {};
    const era = client.getProtocolEra() ?? 'legacy';
    this.info = { ...details, era, capabilities, instructions: client.getInstructions() };
    if (era === 'modern') this.changes.watchLists(capabilities);
    return this;
  }

  async list(kind: ListKind, signal: AbortSignal): Promise<JsonObject[]> {
    const { log, server } = this.context;
    const warn = (problem: string): void => log.warn(`Server "${server.name}": ${problem}`);
    return fetchList(kind, this.info, (request) => this.send(request, signal), warn);
  }

  async request(request: Message, caller: Caller, tool?: Tool): Promise<JsonObject> {
    if (!this.client.transport) throw new NotSentError(this.context.server.name, 'it had just stopped');
    caller.signal.throwIfAborted();
    const stop = new AbortController();
    const cancel = (): void => stop.abort(caller.signal.reason);
    const onIdle = (): unknown =>
      this.openQuestions + call.openQuestions > 0 ? idleTimer.refresh() : stop.abort(timeoutError(this.context));
    const idleTimer = setTimeout(onIdle, timerDelay(this.context.server.timeout));
    const call: PendingRequest = { caller, idleTimer, progress: new RisingProgress(), openQuestions: 0 };
    const progressToken = this.nextToken++;
    this.pending.set(progressToken, call);
    caller.signal.addEventListener('abort', cancel);
    try {
      // Always ask for progress, even if the caller wants none, because progress shows that the backend is alive.
      const meta = { progressToken, ...caller.meta };
      if (this.info.era === 'modern') return await this.requestModern(request, meta, call, stop.signal, tool);
      // Protocol versions before 2026-07-28 don't have `inputResponses`.
      const params = { _meta: meta, ...request.params, inputResponses: undefined };
      if (!requiresTask(tool)) return await this.send({ method: request.method, params }, stop.signal);
      // A server that declares no tasks may run the call directly, and then needs the usual cancellation.
      const signal = this.info.capabilities.tasks ? undefined : stop.signal;
      const creation = this.send({ ...request, params: { ...params, task: {} } }, signal);
      return withoutMeta(await followLegacyTask(creation, this.taskCall(call, stop.signal)), RELATED_TASK_META_KEY);
    } catch (error) {
      throw stop.signal.aborted ? stop.signal.reason : toMcpfindError(error, this.context);
    } finally {
      clearTimeout(idleTimer);
      this.pending.delete(progressToken);
      caller.signal.removeEventListener('abort', cancel);
    }
  }

  notify(notification: Message): void {
    this.client.notification(notification).catch(ignore);
  }

  async close(): Promise<void> {
    if (this.cancellations.size > 0) await within(CANCEL_WAIT_MS, Promise.all(this.cancellations));
    await this.client.close();
    // After a crash the SDK's client has nothing to close, but the server's children may still be running.
    await this.whenExited();
  }

  private send(
    { method, params }: Message,
    signal?: AbortSignal,
    headers?: Record<string, string>,
  ): Promise<JsonObject> {
    const { transport } = this;
    const isModern = this.info.era === 'modern';
    // Over HTTP, a 2026-07-28 request is cancelled by closing its stream.
    const requestSignal = isModern && transport.hasPerRequestStream ? signal : undefined;
    const deliver = (message: RpcMessage): Promise<void> | undefined => {
      if (requestSignal && message.id === undefined) return undefined;
      const sent = isModern ? { ...message, params: this.withEnvelope(message.params) } : message;
      return transport.send(sent as Parameters<Transport['send']>[0], { headers, requestSignal });
    };
    return this.requests.send({ method, params }, deliver, signal);
  }

  private withEnvelope(params: JsonObject = {}): JsonObject {
    const envelope = {
      [META.version]: MODERN_VERSION,
      [META.clientInfo]: IDENTITY,
      [META.capabilities]: this.context.capabilities,
    };
    return { ...params, _meta: { ...envelope, ...asObject(params._meta) } };
  }

  /** A 2026-07-28 backend asks for input by returning `input_required`. The request is then repeated with answers. */
  private async requestModern(
    { method, params = {} }: Message,
    meta: JsonObject,
    call: PendingRequest,
    signal: AbortSignal,
    tool?: Tool,
  ): Promise<JsonObject> {
    if (method === 'logging/setLevel') return {};
    if (method === 'resources/subscribe') return abortable(this.changes.subscribe(asString(params.uri)), signal);
    if (method === 'resources/unsubscribe') return this.changes.unsubscribe(asString(params.uri));
    const { peer } = call.caller;
    const level = peer.era === 'legacy' ? (peer.logLevel ?? 'debug') : call.caller.logLevel;
    const envelope = { [META.capabilities]: capabilitiesFor(peer), [META.logLevel]: level };
    const headers = tool && paramHeaders(tool.inputSchema, asObject(params.arguments));
    let resumption: JsonObject = {};
    for (let round = 0; round < MAX_ROUNDS; round++) {
      call.progress.nextRound();
      const request = { method, params: { ...params, ...resumption, _meta: { ...meta, ...envelope } } };
      const answer = await this.send(request, signal, headers).catch((error) => {
        const capabilities = envelope[META.capabilities];
        // The extension is declared only on demand, so that a tool which can answer at once does so.
        if (!capabilities.extensions && error instanceof RpcError && demandsTasksExtension(error.data)) {
          envelope[META.capabilities] = { ...capabilities, extensions: { [TASKS_EXTENSION]: {} } };
          return undefined;
        }
        // Earlier rounds have run, so the call as a whole must not be sent again.
        throw round > 0 && error instanceof NotSentError ? this.context.outcomeUnknown('disconnected') : error;
      });
      if (!answer) continue;
      // A server may leave the type out. A result with questions must still not pass for a complete one.
      const { resultType = (answer.inputRequests ?? answer.requestState) && 'input_required', ...result } = answer;
      if (resultType === 'task') return followTask(result, this.taskCall(call, signal, envelope));
      if (resultType !== 'input_required') return withoutMeta(result, META.serverInfo);
      const inputResponses = await this.answerAll(asObject(result.inputRequests), call, signal);
      resumption = { inputResponses, requestState: result.requestState };
    }
    const problem = `Server "${this.context.server.name}" still asked for input after ${MAX_ROUNDS} rounds.`;
    throw new McpfindError('backend_error', `${problem} Check its state before you repeat the call.`);
  }

  private taskCall(call: PendingRequest, signal: AbortSignal, _meta?: JsonObject): TaskCall {
    const { context, cancellations } = this;
    const send: TaskCall['send'] = ({ method, params }, signal) =>
      this.send({ method, params: { ...params, _meta } }, signal);
    return {
      signal,
      send,
      maxPollMs: Math.min(MAX_TASK_POLL_MS, timerDelay(context.server.timeout) / 2),
      cancel(taskId) {
        const request = send({ method: 'tasks/cancel', params: { taskId } }).catch(ignore);
        cancellations.add(request);
        void request.then(() => cancellations.delete(request));
      },
      outcomeUnknown: (error) => failedAfterSending(reasonOf(error), context),
      onPoll(message) {
        call.idleTimer.refresh();
        const params = message && call.progress.fromStatus(message);
        if (params) call.caller.notify?.({ method: 'notifications/progress', params });
      },
      answer: (requests) => this.answerAll(requests, call, signal),
    };
  }

  private async answerAll(
    requests: JsonObject,
    call: PendingRequest,
    signal: AbortSignal,
  ): Promise<JsonObject | undefined> {
    if (Object.keys(requests).length === 0) return sleep(POLL_MS, undefined, { signal });
    call.openQuestions++;
    try {
      const answers = Object.entries(requests).map(async ([key, request]) => {
        const { method, params } = asObject(request);
        const question: InputRequest = { key, method: asString(method), params: asObject(params) };
        return [key, await this.context.answer(question, signal, call.caller)];
      });
      return Object.fromEntries(await Promise.all(answers));
    } catch (error) {
      const problem = `Server "${this.context.server.name}" asked the client for input and got no answer`;
      throw new McpfindError('backend_error', `${problem}: ${reasonOf(error)}`);
    } finally {
      call.openQuestions--;
      call.idleTimer.refresh();
    }
  }

  private onNotification({ method, params = {} }: Message): void {
    if (method !== 'notifications/progress') {
      this.context.onNotification({ method, params: withoutMeta(params, META.subscriptionId) });
      return;
    }
    const { progressToken, ...progress } = params;
    const call = this.pending.get(Number(asScalar(progressToken)));
    call?.idleTimer.refresh();
    call?.caller.notify?.({ method, params: call.progress.adjust(progress) });
  }
}
