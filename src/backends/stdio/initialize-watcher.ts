import { strictEnvelope } from '../../protocol/framing.js';
import { jsonIn } from '../../protocol/json.js';
import { isRequest, type RequestId, RpcCode, type RpcMessage } from '../../protocol/mcp.js';
import { asObject } from '../../util/objects.js';

const UNKNOWN_FIELD = /(?:unrecogni[sz]ed|unknown|unexpected|unsupported) (?:field|property|key|capab)|extra inputs/i;
const CAPABILITY = /elicitation|capabilit|["'`](?:form|sampling|roots)["'`]/i;
const OUTPUT_CHARS = 16_000;
/** How long a server may still answer after it has complained. */
const ANSWER_WAIT_MS = 2000;

/**
 * Notices when a server refuses `initialize` without a proper reply: it answers with an error that has no id, or it
 * prints that it doesn't know a capability and then hangs or exits. The missing error reply is then delivered.
 */
export class InitializeWatcher {
  /** True once the server has refused. Its exit is then no crash. */
  isRefused = false;
  private pending?: { id: RequestId; hasCapabilities: boolean };
  private output = '';
  private timer?: NodeJS.Timeout;

  constructor(private readonly deliver: (reply: RpcMessage) => void) {}

  onSent(message: RpcMessage): void {
    if (!isRequest(message) || message.method !== 'initialize') return;
    this.pending = { id: message.id, hasCapabilities: Object.keys(asObject(message.params?.capabilities)).length > 0 };
  }

  onReceived(message: RpcMessage): void {
    if (!this.pending || message.method !== undefined || Number(message.id) !== this.pending.id) return;
    this.isRefused = message.error !== undefined;
    this.pending = undefined;
    clearTimeout(this.timer);
  }

  /** Takes stderr, and each line of stdout that is not a message. */
  onOutput(chunk: Buffer): void {
    if (!this.pending) return;
    const text = chunk.toString('utf8');
    const { jsonrpc, id, error } = asObject(jsonIn(text));
    if (jsonrpc && error && (id ?? null) === null) this.refuse(error);
    this.output = (this.output + text).slice(-OUTPUT_CHARS);
    if (this.hasComplained()) this.timer ??= setTimeout(() => this.giveUp(), ANSWER_WAIT_MS).unref();
  }

  /** Stops waiting for an answer, if the server has complained about a capability. */
  giveUp(): void {
    if (this.hasComplained()) this.refuse({ code: RpcCode.invalidParams, message: 'it rejected a client capability' });
  }

  private hasComplained(): boolean {
    if (!this.pending?.hasCapabilities) return false;
    // Some validators put the field's name on the line before the complaint, and others on the line after it.
    const lines = this.output.split('\n');
    const namesCapability = (at: number): boolean => CAPABILITY.test(lines.slice(Math.max(0, at - 1), at + 2).join());
    return lines.some((line, at) => UNKNOWN_FIELD.test(line) && namesCapability(at));
  }

  private refuse(error: unknown): void {
    const reply = strictEnvelope({ jsonrpc: '2.0', id: this.pending?.id, error });
    if (reply) this.deliver(reply);
  }
}
