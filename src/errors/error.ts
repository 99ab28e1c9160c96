export type ErrorCode =
  | 'config'
  | 'conflict'
  | 'invalid_input'
  | 'unknown_server'
  | 'unknown_tool'
  | 'invalid_arguments'
  | 'denied'
  | 'withheld'
  | 'unavailable'
  | 'login_required'
  | 'busy'
  | 'timeout'
  | 'outcome_unknown'
  | 'backend_error'
  | 'model'
  | 'store';

/** An expected failure, as opposed to a bug in mcpfind. Its message names the cause and the next step. */
export class McpfindError extends Error {
  override readonly name = 'McpfindError';
  /** A short form of the message without its subject, for lists. Example: "did not start: it exited with code 3". */
  readonly summary?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown; summary?: string },
  ) {
    super(message, options);
    this.summary = options?.summary;
  }
}

/** The state that replicas share can't be used. A backend that needed it is not at fault. */
export class SharedStateError extends McpfindError {}

/** Rejects an invalid query, flag or command argument. */
export function throwInvalidInput(message: string): never {
  throw new McpfindError('invalid_input', message);
}

export const hasCode = (error: unknown, code: ErrorCode): error is McpfindError =>
  error instanceof McpfindError && error.code === code;

/** Whether an error is not a bug: it is a `McpfindError`, or a failed system call such as a write to a full disk. */
export const isExpectedError = (error: unknown): error is Error =>
  error instanceof McpfindError || (error instanceof Error && 'syscall' in error);

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Returns the code of a system or SQLite error, even if another error (such as that of `fetch`) wraps it. */
export function systemCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const { code } = error as NodeJS.ErrnoException;
  return systemCode(error.cause) ?? (typeof code === 'string' ? code : undefined);
}

/** Follows an error's causes to the last one, or to the first `McpfindError`. */
export function rootCauseOf(error: unknown): unknown {
  const isWrapper = error instanceof Error && !(error instanceof McpfindError) && error.cause instanceof Error;
  return isWrapper ? rootCauseOf(error.cause) : error;
}

/** Returns the message of an error's root cause. `fetch`, for example, says only "fetch failed" in its own message. */
export function reasonOf(error: unknown): string {
  const cause = rootCauseOf(error);
  return messageOf(cause) || (systemCode(cause) ?? 'unknown error');
}
