import { setTimeout as sleep } from 'node:timers/promises';
import type { ServerConfig } from '../../config/server.js';
import { hasCode, McpfindError, reasonOf, rootCauseOf, SharedStateError } from '../../errors/error.js';
import type { Logger } from '../../log/logger.js';
import type { Message, Tool } from '../../protocol/mcp.js';
import { abortable, ignore, timerDelay, until, within } from '../../util/async.js';
import type { JsonObject } from '../../util/objects.js';
import { shellWord, truncate } from '../../util/text.js';
import {
  type Backend,
  type BackendContext,
  type BackendInfo,
  type BackendListing,
  type Caller,
  type Connector,
  MAX_STOP_MS,
  type Peer,
} from '../backend.js';
import { type RunLog, type ServerLog, seeLogs } from '../log/server-log.js';
import { ClientRouter, capabilitiesFor } from './client-router.js';
import { LateTools } from './late-tools.js';
import { BackendLists } from './lists.js';
import { OutputTail } from './output.js';
import { failOnSignIn, SignInWatcher, signInMessage } from './sign-in.js';

const STDERR_TAIL_LINES = 12;
/** Time for a starting backend to apply the roots that it asked for. The protocol has no signal for that. */
const ROOTS_SETTLE_MS = 100;
const ROOTS_WAIT_MS = 5000;
/** How long a start may take at least, once an agent has been told to ask its user for a sign-in. */
const SIGN_IN_SECONDS = 600;

export interface RunningBackend {
  backend: Backend;
  lists: BackendLists;
}

interface BackendConnectionOptions {
  server: ServerConfig;
  owner?: Peer;
  lastInfo?: BackendInfo;
  exiting: AbortSignal;
  log: Logger;
  /** Absent for a backend that is a part of mcpfind. */
  serverLog?: ServerLog;
  connect: Connector;
  waitForPredecessors(connection: BackendConnection): Promise<void>;
  /** Resolves when `max_running` allows the start. */
  waitForSlot(connection: BackendConnection): Promise<void>;
  onListing(listing: Promise<BackendListing>): void;
  onResourceUpdated(notification: Message): void;
  onCrash(message: string): void;
  onSessionExpired(): void;
}

/** One run of a backend: starts it, receives its events, keeps its last output for error messages, and stops it. */
export class BackendConnection implements BackendContext {
  readonly log: Logger;
  readonly lastMethod?: string;
  readonly lastInfo?: BackendInfo;
  readonly exiting: AbortSignal;
  readonly capabilities: JsonObject;
  readonly router: ClientRouter;
  readonly running: Promise<RunningBackend>;
  /** Resolves when the backend has had the time to register late tools, and they are listed. Never rejects. */
  readonly settled: Promise<void>;
  /** A config reload replaces this value if the change needs no restart. */
  server: ServerConfig;
  startMs = 0;
  hasAskedForRoots = false;
  hasAskedForSignIn = false;
  lateTools?: LateTools;
  private readonly controller = new AbortController();
  private readonly output: OutputTail;
  private readonly signIn: SignInWatcher;
  private runLog?: RunLog;
  private startTimer?: NodeJS.Timeout;
  /** Identifies the listings of the start. It is removed at the first call, or when the backend has settled. */
  private startId?: object = {};
  private callsAwaitingTools = 0;
  private backend?: Backend;
  private lists?: BackendLists;
  private rootsRequest?: Promise<unknown>;
  private endReason?: string;
  private endDetail = '';
  private stopped?: Promise<void>;

  constructor(private readonly options: BackendConnectionOptions) {
    this.server = options.server;
    this.log = options.log;
    this.lastInfo = options.lastInfo;
    this.lastMethod = options.lastInfo?.dialect;
    this.exiting = options.exiting;
    this.output = new OutputTail(options.log);
    this.signIn = new SignInWatcher(options.log, (prompt) => this.onSignInPrompt(prompt));
    this.capabilities = capabilitiesFor(options.owner);
    this.router = new ClientRouter(options.owner);
    this.running = this.start();
    this.settled = this.running.then(() => this.settle()).catch(ignore);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  get isReady(): boolean {
    return this.router.isReady;
  }

  get isSettling(): boolean {
    return !this.isEnded && (this.lateTools?.isSettling ?? false);
  }

  get isEnded(): boolean {
    return this.endReason !== undefined || this.stopped !== undefined;
  }

  /** Waits for the start. An agent is told of a sign-in prompt instead, and the start goes on without its call. */
  runningFor(caller: Caller | undefined): Promise<RunningBackend> {
    if (this.isReady) return this.running;
    const running = abortable(this.running, caller?.signal);
    if (!caller || caller.peer.isLocal) return running;
    return failOnSignIn(running, () => this.reportSignIn(Boolean(caller.peer.key)));
  }

  async listing(): Promise<BackendListing> {
    const listing = await (await this.running).lists.listing();
    return { ...(this.lateTools?.follow(listing) ?? listing), start: this.startId };
  }

  /** Returns the definition of a tool that is about to be called. Waits for a tool that may yet be registered. */
  async findTool(name: string, signal: AbortSignal): Promise<Tool | undefined> {
    const { lists } = await this.running;
    const find = async (): Promise<Tool | undefined> => (await abortable(lists.tools(), signal)).get(name);
    let tool = lists.toolsIfCurrent()?.get(name) ?? (await find());
    if (!tool) {
      // Some backends add a tool without a notification, so list the tools again before giving up.
      this.relist('tools');
      this.callsAwaitingTools++;
      const isOver = async (): Promise<boolean> => Boolean(await find()) || !this.isSettling;
      await until(isOver, Infinity).finally(() => this.callsAwaitingTools--);
      tool = await find();
    }
    this.startId = undefined;
    return tool;
  }

  /** If the start waits for a sign-in, returns the message for an agent, and gives the user time to sign in. */
  reportSignIn(hasKey: boolean): string | undefined {
    if (this.isReady || this.isEnded || !this.signIn.prompt) return undefined;
    const { name, startup_timeout } = this.server;
    this.limitStart(startup_timeout && Math.max(startup_timeout, SIGN_IN_SECONDS));
    return signInMessage(name, this.signIn.prompt, hasKey);
  }

  endCall(caller: Caller, isAbandoned: boolean): void {
    this.router.removeCall(caller, isAbandoned);
    if (this.isReady) this.signIn.reset();
  }

  /** Fetches the backend's lists again and reports the new listing. */
  relist(capability?: string): void {
    if (this.lists?.refresh(capability) && this.isReady) this.options.onListing(this.listing());
  }

  answer(request: Message, signal: AbortSignal, caller?: Caller): Promise<JsonObject> {
    const answer = this.router.answer(request, signal, caller);
    if (request.method !== 'roots/list') return answer;
    this.hasAskedForRoots = true;
    if (this.router.owner?.capabilities.roots) this.rootsRequest = answer.catch(ignore);
    return answer;
  }

  onNotification(notification: Message): void {
    const changed = /^notifications\/(\w+)\/list_changed$/.exec(notification.method)?.[1];
    if (changed === 'tools' && this.isReady && this.router.callers.size > this.callsAwaitingTools)
      this.lateTools?.noteChangeInCall();
    if (changed) this.relist(changed);
    else if (notification.method === 'notifications/resources/updated') this.options.onResourceUpdated(notification);
    else this.router.notify(notification);
  }

  onOutput(chunk: Buffer): void {
    this.output.push(chunk);
    this.runLog?.output(chunk);
    if (!this.isReady || this.router.callers.size > 0) this.signIn.push(chunk);
  }

  onDisconnect(reason: string, detail = ''): void {
    if (this.isEnded) return;
    this.endReason = reason;
    this.endDetail = detail;
    if (!this.isReady) return;
    this.runLog?.end(`It ${reason}.`);
    this.options.onCrash(this.withOutput(`Server "${this.server.name}" ${reason}.`));
  }

  onSessionExpired(): void {
    if (this.isReady && !this.isEnded) this.options.onSessionExpired();
  }

  outcomeUnknown(reason: string): McpfindError {
    const message =
      `Server "${this.server.name}" ${this.endReason ?? reason} before it answered, so the outcome is unknown: ` +
      'the call may or may not have taken effect. It was not sent again. Check before you repeat it.';
    return new McpfindError('outcome_unknown', this.withOutput(message));
  }

  /** Resolves when the backend is closed and its processes have exited. */
  stop(): Promise<void> {
    this.stopped ??= (async () => {
      this.controller.abort(new StoppedError(this.server.name));
      await this.running.catch(ignore);
      await this.backend?.close();
      this.runLog?.end('Stopped by mcpfind.');
    })();
    return this.stopped;
  }

  private async start(): Promise<RunningBackend> {
    const { name, startup_timeout, timeout } = this.server;
    const predecessorsGone = abortable(this.options.waitForPredecessors(this), this.signal).then(() => true);
    if (!(await within(Math.max(timerDelay(timeout), MAX_STOP_MS), predecessorsGone)))
      throw new StoppedError(name, 'could not start, because its earlier process is still running');
    const admitted = abortable(this.options.waitForSlot(this), this.signal).then(() => true);
    if (!(await within(timerDelay(timeout), admitted)))
      throw new StoppedError(name, `could not start within ${timeout} s: all "max_running" backends are busy`);
    const startedAt = performance.now();
    this.runLog = this.options.serverLog?.startRun(this.server);
    this.limitStart(startup_timeout);
    try {
      const backend = await this.options.connect(this);
      this.backend = backend;
      this.lists = new BackendLists(backend, this);
      const tools = await abortable(this.lists.tools(), this.signal);
      this.lateTools = new LateTools(backend.info, tools.keys(), this.lastInfo);
      this.endStartWatch();
      if (this.rootsRequest) await within(ROOTS_WAIT_MS, this.rootsRequest).then(() => sleep(ROOTS_SETTLE_MS));
      this.router.isReady = true;
      this.startMs = performance.now() - startedAt;
      this.log.info(`Started server "${name}" in ${Math.round(this.startMs)} ms.`);
      return { backend, lists: this.lists };
    } catch (error) {
      throw this.startFailure(this.signal.aborted ? this.signal.reason : error);
    } finally {
      this.endStartWatch();
    }
  }

  private limitStart(seconds: number): void {
    const tooSlow = new Error(`it was not ready within ${this.server.startup_timeout} s (its startup_timeout)`);
    clearTimeout(this.startTimer);
    this.startTimer = setTimeout(() => this.controller.abort(tooSlow), timerDelay(seconds));
  }

  private endStartWatch(): void {
    clearTimeout(this.startTimer);
    this.startTimer = undefined;
    this.signIn.reset();
  }

  /** The last listing also finds tools that were added without a notification. */
  private async settle(): Promise<void> {
    if (this.lateTools?.isSettling) {
      const wasProvisional = await this.lateTools.settle(this.signal);
      if (!this.isEnded && (wasProvisional || !this.router.owner)) this.relist('tools');
    }
    await this.listing();
    this.startId = undefined;
  }

  private onSignInPrompt(prompt: string): void {
    if (this.isEnded) return;
    const message = `Server "${this.server.name}" seems to wait for a sign-in. It printed:\n${prompt}`;
    this.log.warn(message);
    this.hasAskedForSignIn = true;
    this.startTimer?.refresh();
    if (this.router.keys.size > 0) return;
    this.router.notify({ method: 'notifications/message', params: { level: 'warning', data: message } });
  }

  private startFailure(cause: unknown): Error {
    if (hasCode(cause, 'login_required')) this.runLog?.end(cause.message);
    if (cause instanceof StoppedError || hasCode(cause, 'login_required')) return cause;
    const { name } = this.server;
    const root = rootCauseOf(cause);
    if (root instanceof SharedStateError) {
      const summary = `did not start: ${root.message}`;
      this.runLog?.end(`It ${summary}`);
      return new SharedStateError('unavailable', `Server "${name}" ${summary}`, { summary });
    }
    const reason = truncate(this.log.redact(this.endReason ? `it ${this.endReason}` : reasonOf(cause)), 2000);
    const fix = `Check its entry in the config, then run "mcpfind index ${shellWord(name)}".`;
    const summary = `did not start: ${reason}`;
    this.runLog?.end(`It ${summary}${this.endDetail}.`);
    const message = this.withOutput(`Server "${name}" ${summary}${truncate(this.endDetail, 2000)}. ${fix}`);
    return new McpfindError('unavailable', message, { summary });
  }

  private withOutput(problem: string): string {
    const message = this.runLog ? `${problem} ${seeLogs(this.server)}` : problem;
    const tail = this.output
      .lines()
      .slice(-STDERR_TAIL_LINES)
      .map((line) => `  ${truncate(line, 200)}`);
    const detailed = [this.log.redact(message), ...(tail.length > 0 ? ['Its last output:', ...tail] : [])].join('\n');
    if (this.router.keys.size === 0) return detailed;
    // Every gateway key can see a stored error, and the output may reveal one key's calls. So it is only logged.
    this.log.info(detailed);
    return this.log.redact(message);
  }
}

/** mcpfind itself cancelled the start, so the error doesn't count as a failure of the server. */
export class StoppedError extends McpfindError {
  constructor(server: string, what = 'was stopped while it started') {
    super('unavailable', `Server "${server}" ${what}. Nothing was sent to it: try again.`);
  }
}
