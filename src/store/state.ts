// The state that can't be rebuilt, as the rest of mcpfind sees it. It is kept on this machine, or with `database_url` in
// PostgreSQL, where the replicas of a gateway share it. `tests/integration/state-*.test.js` run on both.

/** JSON values that expire, such as HTTP sessions. Without PostgreSQL, they last only as long as the process. */
export interface RecordStore {
  put(kind: string, id: string, value: object, lifetimeMs: number): Promise<void>;
  /** Returns undefined if there is no such record, or if it has expired. */
  get<T>(kind: string, id: string): Promise<T | undefined>;
  /** Deletes a record and returns it. Of several callers, only one gets it. */
  take<T>(kind: string, id: string): Promise<T | undefined>;
  /** Changes a record in one step, renews its lifetime, and returns it. A missing record stays missing. */
  update<T extends object>(
    kind: string,
    id: string,
    change: (value: T) => T,
    lifetimeMs: number,
  ): Promise<T | undefined>;
}

/** Counts requests against limits per minute. */
export interface RateStore {
  /** Counts the requests and returns 0. If they would exceed the limit, returns the milliseconds to wait instead. */
  take(key: string, count: number, limit: number): Promise<number>;
}

/** Carries messages to the other processes on the same PostgreSQL database. Without one, there are no others. */
export interface Bus {
  /** Identifies this process. */
  readonly id: string;
  /** Messages arrive in order, at most once, and never at their sender. Resolves with false if one was not sent. */
  publish(topic: string, message: object): Promise<boolean>;
  /** Returns the function that stops listening. */
  subscribe<T>(topic: string, receive: (message: T) => void): () => void;
  /** Calls `catchUp` each time the database can be reached again, since messages may have been missed meanwhile. */
  onReconnect(catchUp: () => void): () => void;
}

/** Gets the stored JSON. Returns the JSON to store, or undefined to change nothing. */
export type LoginChange = (json: string | undefined) => Promise<string | undefined>;

/** Backends' OAuth logins, and what belongs to them, as JSON. An id is usable as a file's name. */
export interface LoginStore {
  /** Returns undefined only if there is no such login. */
  read(id: string): Promise<string | undefined>;
  /** Of all processes, one at a time changes a login. */
  update(id: string, change: LoginChange): Promise<void>;
  /** Returns false if there was no such login. */
  delete(id: string): Promise<boolean>;
  /** Throws if a login could not be stored now, so that nobody logs in for nothing. */
  requireWritable(): Promise<void>;
  /** Call this before exiting. An interrupted refresh may use up the old token without storing the new one. */
  flush(): Promise<void>;
}
