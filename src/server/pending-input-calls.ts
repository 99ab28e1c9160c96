import type { Caller, Peer } from '../backends/backend.js';
import { type InputRequest, type Message, RpcCode, RpcError } from '../protocol/mcp.js';
import { abortable, type Deferred, deferred, ignore } from '../util/async.js';
import { asObject, digest, type JsonObject } from '../util/objects.js';
import type { ClientRequest } from './client-request.js';

const MAX_WAIT_MS = 30 * 60_000;
const MAX_WAITING = 1000;

/** The part of a client's session that a running call needs. */
interface CallingClient extends Peer {
  notifyWithin(request: ClientRequest, notification: Message): void;
}

/** A running call of a 2026-07-28 client. It keeps running after a request is answered with `input_required`. */
class ResumableCall implements Caller {
  readonly meta: JsonObject;
  readonly logLevel?: string;
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;
  private readonly questions = new Map<string, { request: Message; answer: Deferred<JsonObject> }>();
  private readonly outcome: Promise<JsonObject>;
  /** The keys of the questions that the client may still answer, including questions that the backend withdrew. */
  private readonly unanswered = new Set<string>();
  private questionCount = 0;
  private onQuestion?: () => void;
  /** The client's request that is currently waiting for this call, if any. */
  private request?: ClientRequest;

  constructor(
    readonly peer: CallingClient,
    request: ClientRequest,
    work: (caller: Caller) => Promise<JsonObject>,
  ) {
    this.meta = request.forwardedMeta;
    this.logLevel = request.logLevel;
    this.request = request;
    this.outcome = work(this);
    this.outcome.catch(ignore);
  }

  /** Queues a question for the client. It keeps the backend's key, unless an unanswered question has that key. */
  ask({ key: backendKey, ...request }: InputRequest, signal: AbortSignal): Promise<JsonObject> {
    let key = backendKey;
    while (key === undefined || this.unanswered.has(key)) key = `question-${++this.questionCount}`;
    this.unanswered.add(key);
    const answer = deferred<JsonObject>();
    this.questions.set(key, { request, answer });
    this.onQuestion?.();
    return abortable(answer.promise, signal).finally(
      () => this.questions.get(key)?.answer === answer && this.questions.delete(key),
    );
  }

  notify(notification: Message): void {
    if (this.request) this.peer.notifyWithin(this.request, notification);
  }

  cancel(reason: unknown): void {
    this.controller.abort(reason);
    this.rejectQuestions();
  }

  /** Delivers the client's answers, then waits until the call has a result or asks more questions. */
  async advance(
    request: ClientRequest,
    inputResponses: JsonObject = {},
  ): Promise<{ result: JsonObject } | { inputRequests: Record<string, Message> }> {
    const { signal } = request;
    for (const [key, response] of Object.entries(inputResponses)) {
      this.questions.get(key)?.answer.resolve(asObject(response));
      this.questions.delete(key);
      this.unanswered.delete(key);
    }
    const cancel = (): void => this.cancel(signal.reason);
    const question = new Promise<undefined>((resolve) => {
      this.onQuestion = () => resolve(undefined);
    });
    if (signal.aborted) cancel();
    if (this.questions.size > 0) this.onQuestion?.();
    signal.addEventListener('abort', cancel);
    this.request = request;
    try {
      // Questions stay open until the result is fetched, since an older backend's may belong to another call.
      const result = await Promise.race([question, this.outcome]);
      if (result) this.rejectQuestions();
      return result
        ? { result }
        : { inputRequests: Object.fromEntries([...this.questions].map(([key, { request }]) => [key, request])) };
    } finally {
      this.request = undefined;
      signal.removeEventListener('abort', cancel);
    }
  }

  private rejectQuestions(): void {
    for (const { answer } of this.questions.values())
      answer.reject(new RpcError(RpcCode.invalidRequest, 'The call has ended.'));
  }
}

/**
 * Holds the calls that wait for a 2026-07-28 client to answer a question. That client answers by repeating its request
 * with a `requestState` ticket. The repeat resumes the running call, and never starts it again.
 */
export class PendingInputCalls {
  /** The waiting calls by their random ticket. A ticket can be used once. */
  private readonly waiting = new Map<string, { call: ResumableCall; request: string; timer: NodeJS.Timeout }>();

  constructor(
    private readonly session: CallingClient,
    private readonly ticketPrefix = '',
  ) {}

  async run(request: ClientRequest, work: (caller: Caller) => Promise<JsonObject>): Promise<JsonObject> {
    const ticket = request.requestState;
    const call =
      ticket === undefined ? new ResumableCall(this.session, request, work) : this.resume(String(ticket), request);
    // Without a ticket, `inputResponses` are meant for the backend and answer none of the questions held here.
    const next = await call.advance(request, ticket === undefined ? {} : request.inputResponses);
    if ('result' in next) return next.result;
    return { resultType: 'input_required', ...next, requestState: this.suspend(call, request) };
  }

  close(): void {
    for (const ticket of this.waiting.keys()) this.abandon(ticket);
  }

  private suspend(call: ResumableCall, request: Message): string {
    const ticket = this.ticketPrefix + crypto.randomUUID();
    const [oldest = ''] = this.waiting.keys();
    if (this.waiting.size >= MAX_WAITING) this.abandon(oldest);
    const timer = setTimeout(() => this.abandon(ticket), MAX_WAIT_MS).unref();
    this.waiting.set(ticket, { call, request: requestDigest(request), timer });
    return ticket;
  }

  private resume(ticket: string, request: Message): ResumableCall {
    const call = this.waiting.get(ticket)?.request === requestDigest(request) ? this.remove(ticket) : undefined;
    if (call) return call;
    const problem = 'This requestState is unknown, used or expired, or belongs to another request.';
    throw new RpcError(
      RpcCode.invalidParams,
      `${problem} The call was not started again: check its outcome before you repeat it.`,
    );
  }

  private abandon(ticket: string): void {
    this.remove(ticket)?.cancel(new Error('The client did not answer the question.'));
  }

  private remove(ticket: string): ResumableCall | undefined {
    const waiting = this.waiting.get(ticket);
    clearTimeout(waiting?.timer);
    this.waiting.delete(ticket);
    return waiting?.call;
  }
}

function requestDigest({ method, params }: Message): string {
  return digest([method, params]);
}
