import type { Launch } from '../config/launch.js';
import type { ServerConfig } from '../config/server.js';
import { McpfindError } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import type { DeclaredEndpoints } from '../oauth/declared.js';
import type { ClientQuirks } from '../protocol/client-quirks.js';
import type { Message, ProtocolEra, Tool } from '../protocol/mcp.js';
import type { JsonObject } from '../util/objects.js';

/** A person who has signed in to a gateway, as their identity provider knows them. */
export interface User {
  issuer: string;
  sub: string;
}

/** A client of mcpfind, such as an editor or a command. The same object is used for the whole connection. */
export interface Peer {
  readonly era: ProtocolEra;
  readonly capabilities: JsonObject;
  readonly quirks?: ClientQuirks;
  /** The lowest log level that the client has asked for. */
  readonly logLevel?: string;
  /** True if requests can't be traced to a connection, so this object may stand for several clients. */
  readonly isStateless?: boolean;
  /** True if other replicas serve this client too, so this process sees only some of its calls. */
  readonly hasReplicas?: boolean;
  /** True for a command or a library user. Unlike an MCP client, it doesn't give up on a slow call. */
  readonly isLocal?: boolean;
  /** The name of the gateway key or the signed-in user. It is unique, and the same on every replica. */
  readonly key?: string;
  readonly user?: User;
  /** The servers that the client called through an earlier mcpfind process. */
  readonly calledBefore?: string[];
  /** Sends the client a request outside any call. Absent if the client can only be asked during a call. */
  ask?(request: Message, signal: AbortSignal): Promise<JsonObject>;
  notify?(notification: Message): void;
}

/** One running request of a client, with the means to reach that client until the request ends. */
export interface Caller {
  readonly peer: Peer;
  readonly signal: AbortSignal;
  readonly meta?: JsonObject;
  /** A 2026-07-28 client sets the log level for each request. */
  readonly logLevel?: string;
  ask?(request: Message, signal: AbortSignal): Promise<JsonObject>;
  /** Asks the user a yes-or-no question in the terminal. Present only when the caller is a command. */
  confirm?(question: string): Promise<boolean>;
  /** Receives log messages and progress notifications. The progress token is already removed. */
  notify?(notification: Message): void;
}

/** The longest time that a backend takes to stop, including the time that it gets to save its state. */
export const MAX_STOP_MS = 20_000;

export const LIST_KINDS = ['tools', 'prompts', 'resources', 'resourceTemplates'] as const;
export type ListKind = (typeof LIST_KINDS)[number];

/** What is known about a backend once it has connected. It is stored as JSON, so the keys must not change. */
export interface BackendInfo {
  era: ProtocolEra;
  /** The name of the connection method that worked. The next start tries that method first. */
  dialect: string;
  capabilities: JsonObject;
  instructions?: string;
  /** What the user should know about the backend, each with its next step. `doctor` shows them as warnings. */
  notes?: string[];
  /** The OAuth endpoints that an API's spec declares, which `mcpfind login` may need. */
  oauth?: DeclaredEndpoints;
  /** True if the backend keeps no state for the connection, so a restart loses nothing. */
  stateless?: boolean;
  /** The older protocol version that mcpfind offers, because the server has rejected the newest handshake. */
  fallback?: { version: string; since: number };
  /** The tools that the backend registers after its first listing, and how long they took at most. */
  lateTools?: { names: string[]; delayMs: number };
  /** True if no run has lasted long enough to show whether the backend has such tools. */
  isIncomplete?: boolean;
  /** For a server with `oauth.per_user`, a hash of the tools that its users have listed. */
  usersRevision?: string;
}

/** The tools, prompts and resources of a backend. A list that the backend failed to return is absent. */
export interface BackendListing extends Partial<Record<ListKind, JsonObject[]>> {
  info: BackendInfo;
  tools: Tool[];
  /** Client capabilities that mcpfind did not declare. The backend may have hidden tools that need them. */
  undeclaredCapabilities: string[];
  /** The late tools of an earlier run that this run has not registered yet. */
  awaitedTools?: string[];
  /** The same object for all listings that belong to one start of the backend. Absent for later listings. */
  start?: object;
}

/** A running backend of any kind. */
export interface Backend {
  readonly info: BackendInfo;
  /** Returns the items of all pages. */
  list(kind: ListKind, signal: AbortSignal): Promise<JsonObject[]>;
  /** Lists what is wrong with a call's arguments. For a backend that accepts more forms than its schemas show. */
  checkArguments?(tool: Tool, args: JsonObject): string[];
  /** Sends a request without retries. A tool call also passes the tool's definition and the calling agent's name. */
  request(request: Message, caller: Caller, tool?: Tool, agent?: string): Promise<JsonObject>;
  notify?(notification: Message): void;
  close(): Promise<void>;
}

/** The settings and callbacks that the pool gives to a backend when it starts. */
export interface BackendContext {
  readonly server: ServerConfig;
  readonly log: Logger;
  /** The client capabilities to declare to the backend. */
  readonly capabilities: JsonObject;
  /** The name of the connection method that worked last time. */
  readonly lastMethod?: string;
  /** What was stored about the backend's last run. */
  readonly lastInfo?: BackendInfo;
  /** Aborts when the start times out or the backend is stopped. */
  readonly signal: AbortSignal;
  /** Aborts when mcpfind is about to exit, and can't wait long for the backend to stop. */
  readonly exiting: AbortSignal;
  /** Answers a request from the backend. Pass `caller` if the request is known to belong to that call. */
  answer(request: Message, signal: AbortSignal, caller?: Caller): Promise<JsonObject>;
  onNotification(notification: Message): void;
  onOutput(stderr: Buffer): void;
  /** Reports that the backend ended unexpectedly. `detail` is appended to `reason` only in long messages. */
  onDisconnect(reason: string, detail?: string): void;
  /** Reports that the server no longer knows the session. Running calls may still be answered. */
  onSessionExpired(): void;
  /** Builds the error for a request that was sent but never answered. */
  outcomeUnknown(reason: string): McpfindError;
}

export type Connector = (context: BackendContext) => Promise<Backend>;
export type Connectors = Record<Launch['kind'], Connector>;

/** The request certainly did not run. This is the only error after which a request is sent again. */
export class NotSentError extends McpfindError {
  constructor(
    server: string,
    readonly reason: string,
  ) {
    super('unavailable', `The request did not reach server "${server}": ${reason}. It is safe to try again.`);
  }
}
