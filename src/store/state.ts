// The state that can't be rebuilt, as the rest of mcpfind sees it. It is kept on this machine, or with `database_url` in
// PostgreSQL, where the replicas of a gateway share it. `tests/integration/state-*.test.js` run on both.

import type { Tool } from '../protocol/mcp.js';
import type { Event, Span } from './events.js';
import type { Choice, RecordedCall, Usage } from './usage.js';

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
  /** Calls `giveUp` again and again once the database has been down for longer than a restart takes. */
  whileCutOff(giveUp: (error: Error) => void): () => void;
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

export interface PinnedServer {
  scope: string;
  name: string;
  /** Pins are kept per profile, since a service may show different definitions to different accounts. */
  profile?: string;
}

/** A tool's definition as first seen or as last accepted by the user, kept to detect changes. */
export interface Pin {
  tool: string;
  digest: string;
  /** `added`: the tool appeared after the first listing and is not accepted yet. `gone`: its removal was accepted. */
  state: 'accepted' | 'added' | 'gone';
  /** The digest of a change that some replica has seen and nobody has accepted. It is empty for a removal. */
  seen?: string;
  /** Grows when a change of the tool is accepted or undone. A listing from an earlier epoch may be out of date. */
  epoch?: number;
}

export interface PinnedDefinitions {
  definition?: Tool;
  seenDefinition?: Tool;
}

/** A pin to write. A definition that is left out stays as it is stored. */
export type NewPin = Pin & PinnedDefinitions;

/** Stores pins. Reading a pin never waits, since every search does it. */
export interface PinStore {
  /** Whether processes with different indexes use these pins. Only then are `seen` and `epoch` stored. */
  readonly isShared: boolean;
  /** A value that changes whenever any process writes a pin. */
  readonly version: string;
  /** Resolves when the first attempt to read the pins has ended. */
  readonly ready: Promise<void>;
  /** Returns undefined if the server has never been listed, or if shared pins could not be read yet. */
  of(server: PinnedServer): Pin[] | undefined;
  definitions(server: PinnedServer, tools: string[]): Promise<Map<string, PinnedDefinitions>>;
  /** Passes the current pins to `decide` and writes the pins that it returns, all in one transaction. */
  update(server: PinnedServer, decide: (pins: Pin[] | undefined) => NewPin[]): Promise<void>;
  /** Makes sure that `of` is up to date. Rejects if the database can't be reached. */
  refresh(): Promise<void>;
  /** Calls `listener` when shared pins have changed, or can be reached again. Returns the function that stops this. */
  watch(listener: () => void): () => void;
}

export interface Reload {
  id: number;
  scope: string;
  server: string;
}

/** Lets mcpfind's processes see which proxies are running, and ask those proxies to restart a server. */
export interface ProxyStore {
  /** Must be repeated every `HEARTBEAT_MS`. Other processes may see the state only a moment later. */
  announce(id: string, scopes: string[], state: object): void;
  withdraw(id: string): void;
  /** Returns the state of each running proxy that has one of these scopes. PostgreSQL adds `host` and `replica`. */
  running<State>(scopes: string[]): Promise<State[]>;
  /** Returns the request's id. With empty names, the proxies only read their configs again. */
  requestReload(scope: string, server: string): Promise<number>;
  /** This is cheap enough to be polled. */
  reloadsAfter(id: number): Reload[];
  /** Asks `isDone` whenever a proxy may have carried out a reload request. Returns false if `ms` pass first. */
  waitForProxies(isDone: () => Promise<boolean>, ms: number): Promise<boolean>;
}

/** How often each agent calls each tool, and which tools it chose after which queries. No read waits for a network. */
export interface UsageStore {
  /** A value that changes whenever `usage` or `choices` would give something new for this agent. */
  versionOf(agent: string): string;
  /** Starts to fetch an agent's history. Until it has arrived, the history reads as empty. */
  preload?(agent: string): void;
  /** Resolves when the history can be read with all that this process has recorded, or when that has failed. */
  load?(agent: string): Promise<void>;
  record(calls: RecordedCall[]): void;
  usage(agent: string, now: number): Usage[];
  choices(agent: string, model: string, now: number): Choice[];
  /** Deletes old rows and caps their total, since clients can make up any number of agent names. */
  prune(now: number): void;
  /** Writes what is still waiting. */
  close?(): Promise<void>;
}

/** The call log, which reports and the dashboard read. */
export interface EventStore {
  /** Only this many of the latest events are kept. */
  readonly capacity: number;
  record(events: Event[]): void;
  /** Returns the events from the time `at` onwards, oldest first. */
  since(at: number, scopes: string[]): Promise<Event[]>;
  /** Ids become visible in order, so a reader can remember this id and later read only the newer events. */
  lastId(): Promise<number>;
  /** Like `since`, but only within a range of ids. */
  within(span: Span, at: number, scopes: string[]): Promise<Event[]>;
  /** Newest first. */
  latestCalls(span: Span, count: number, scopes: string[]): Promise<(Event & { id: number })[]>;
  byId(id: number, scopes: string[]): Promise<Event | undefined>;
  /** Returns the agents that have called a tool. */
  agents(scopes: string[]): Promise<string[]>;
  /** Returns the time of the oldest kept event, or undefined if no event has been dropped. */
  droppedBefore(): Promise<number | undefined>;
  /** Writes what is still waiting. */
  close?(): Promise<void>;
}

/** Tool results that were too long to send in full. */
export interface ResultStorage {
  /** Saves a text and returns its id. Equal texts get the same id, and only the same owner can read the text back. */
  save(owner: string, text: string): Promise<string>;
  read(owner: string, id: string): Promise<string | undefined>;
  /** Deletes expired results, then the oldest results until the rest fit. */
  sweep(): Promise<void>;
}
