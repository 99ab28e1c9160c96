// Some tools run only as a task: the server answers the call with a handle, and the client polls for the result.
// This file makes such a call look like an ordinary one.

import { setTimeout as sleep } from 'node:timers/promises';
import { SdkHttpError } from '@modelcontextprotocol/client';
import { hasCode } from '../../errors/error.js';
import { errorResult, type Message, RpcError, type Tool } from '../../protocol/mcp.js';
import { abortable, ignore } from '../../util/async.js';
import { asObject, asScalar, asString, type JsonObject } from '../../util/objects.js';

/** In protocol 2026-07-28, tasks are an extension with this name. */
export const TASKS_EXTENSION = 'io.modelcontextprotocol/tasks';
export const RELATED_TASK_META_KEY = 'io.modelcontextprotocol/related-task';

const DEFAULT_POLL_MS = 500;
const MIN_POLL_MS = 20;
const READ_ATTEMPTS = 6;
const FIRST_RETRY_MS = 250;

/** What following a task needs from the call that started it. */
export interface TaskCall {
  signal: AbortSignal;
  /** The longest wait between two polls. */
  maxPollMs: number;
  send(request: Message, signal?: AbortSignal): Promise<JsonObject>;
  /** Asks the server to cancel the task, without waiting for its answer. */
  cancel(taskId: unknown): void;
  /** Builds the error for a task that mcpfind can't follow any further. The call must not be repeated blindly. */
  outcomeUnknown(error: unknown): Error;
  /** Called after each poll, with the task's status message if that has changed. */
  onPoll(newMessage?: string): void;
  /** Passes the task's questions to the client, and returns the answers under the same keys. */
  answer(inputRequests: JsonObject): Promise<JsonObject | undefined>;
}

export const requiresTask = (tool?: Tool): boolean => asObject(tool?.execution).taskSupport === 'required';

/** Whether a server refused a call, without running it, because the client had not declared the extension. */
export const demandsTasksExtension = (errorData: unknown): boolean =>
  TASKS_EXTENSION in asObject(asObject(asObject(errorData).requiredCapabilities).extensions);

const isFinished = ({ status }: JsonObject): boolean => ['completed', 'failed', 'cancelled'].includes(asString(status));

/** Reads a task's state or result. Reading is safe to repeat, so one failed request doesn't lose a running task. */
async function read(method: string, { taskId }: JsonObject, call: TaskCall): Promise<JsonObject> {
  const { signal } = call;
  for (let attempt = 1; ; attempt++) {
    try {
      return await call.send({ method, params: { taskId } }, signal);
    } catch (error) {
      // An error in the answer to `tasks/result` is the tool's own error.
      if (error instanceof RpcError && method === 'tasks/result') throw error;
      const isTransient = error instanceof SdkHttpError && (error.status === 429 || error.status >= 500);
      if (attempt === READ_ATTEMPTS || !(isTransient || hasCode(error, 'outcome_unknown')))
        throw call.outcomeUnknown(error);
      await sleep(FIRST_RETRY_MS * 2 ** (attempt - 1), undefined, { signal });
    }
  }
}

const endedWithoutResult = ({ status, statusMessage }: JsonObject): JsonObject =>
  errorResult(`The tool's task has the status "${asString(status)}", and no result. ${asString(statusMessage)}`.trim());

/** Polls until the task has finished, and returns its last state. If the call ends first, the task is cancelled. */
async function poll(created: JsonObject, call: TaskCall, onInput: (task: JsonObject) => unknown): Promise<JsonObject> {
  const { signal } = call;
  let lastMessage = '';
  try {
    while (true) {
      const task = await read('tasks/get', created, call);
      if (isFinished(task)) return task;
      const message = asString(task.statusMessage);
      call.onPoll(message && message !== lastMessage ? message : undefined);
      lastMessage = message;
      if (task.status === 'input_required') await onInput(task);
      const wantedMs = Number(asScalar(task.pollIntervalMs ?? task.pollInterval)) || DEFAULT_POLL_MS;
      await sleep(Math.max(MIN_POLL_MS, Math.min(wantedMs, call.maxPollMs)), undefined, { signal });
    }
  } catch (error) {
    call.cancel(created.taskId);
    throw error;
  }
}

/** Follows a task of protocol 2025-11-25, given the pending answer to the call, and returns the tool's result. */
export async function followLegacyTask(creation: Promise<JsonObject>, call: TaskCall): Promise<JsonObject> {
  const answer = await abortable(creation, call.signal).catch((error) => {
    // A task can only be cancelled by its id, which may arrive after the call has been cancelled.
    creation.then(({ task }) => task && call.cancel(asObject(task).taskId), ignore);
    throw error;
  });
  const created = asObject(answer.task);
  if (created.taskId === undefined) return answer;
  let result: Promise<JsonObject> | undefined;
  const requestResult = (): Promise<JsonObject> => {
    result ??= read('tasks/result', created, call);
    return result;
  };
  // The server sends a task's questions only while a request for the result is open.
  const task = await poll(created, call, () => void requestResult().catch(ignore));
  return requestResult().catch((error) => {
    if (task.status === 'completed' || !task.statusMessage || !(error instanceof RpcError)) throw error;
    return endedWithoutResult({ ...task, statusMessage: `${task.statusMessage}\n${error.message}` });
  });
}

/** Follows a task of protocol 2026-07-28, and returns the tool's result. */
export async function followTask(created: JsonObject, call: TaskCall): Promise<JsonObject> {
  const answered = new Set<string>();
  const task = await poll(created, call, async ({ inputRequests }) => {
    // A poll may still list a question whose answer is on its way.
    const open = Object.entries(asObject(inputRequests)).filter(([key]) => !answered.has(key));
    if (open.length === 0) return;
    for (const [key] of open) answered.add(key);
    const inputResponses = await call.answer(Object.fromEntries(open));
    const update = { method: 'tasks/update', params: { taskId: created.taskId, inputResponses } };
    await call.send(update, call.signal).catch((error) => Promise.reject(call.outcomeUnknown(error)));
  });
  if (task.error) {
    const { code, message, data } = asObject(task.error);
    throw new RpcError(Number(asScalar(code)), asString(message), data);
  }
  const { resultType, ...result } = task.result ? asObject(task.result) : endedWithoutResult(task);
  return result;
}
