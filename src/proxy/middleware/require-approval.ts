import pLimit, { type LimitFunction } from 'p-limit';
import type { Peer } from '../../backends/backend.js';
import { memoryOf } from '../../backends/peer-memory.js';
import { digestOf } from '../../catalog/pins.js';
import type { LiveConfig } from '../../config/live.js';
import { McpfindError } from '../../errors/error.js';
import { getOrCreate } from '../../util/objects.js';
import { oneLine } from '../../util/text.js';
import { type AskRule, askForApproval, askRuleFor, isFlagged } from '../approval.js';
import { type Middleware, onlyIf, type StartedCall } from '../call.js';

const FIXES: Record<AskRule, string> = {
  ask: 'take it out of "ask" in mcpfind\'s config',
  ask_destructive: "set ask_destructive = false in mcpfind's config",
  ask_flagged: "set ask_flagged = false for this server in mcpfind's config",
};

/** Asks the user to approve a call where a rule requires that. Nothing that the model sends can grant approval. */
export function requireApproval(config: LiveConfig): Middleware<StartedCall> {
  const queues = new WeakMap<Peer, LimitFunction>();
  const ruleFor = ({ server, definition }: StartedCall): AskRule | undefined => askRuleFor(server, definition, config);
  return onlyIf(ruleFor, async (call, next) => {
    const { server, tool, definition, caller, state } = call;
    const rule = ruleFor(call) as AskRule;
    if (call.isApproved || state.approvedDigest === digestOf(definition)) return next();
    if (rule === 'ask_flagged' && call.isDirect && caller.peer.quirks?.obeysApprovalFlag) return next();
    // The key has the fingerprint, so that an approval ends when the config points the name at another program.
    const key = `approved ${server.fingerprint} ${tool}`;
    const memory = memoryOf(caller.peer);
    // A flagged tool needs a question on every call, and stateless clients can't be told apart.
    const mayRemember = !isFlagged(server, definition) && !caller.peer.isStateless;
    const decide = async (): ReturnType<typeof askForApproval> => {
      caller.signal.throwIfAborted();
      const answer = mayRemember && memory.get(key) ? 'once' : await askForApproval(call, mayRemember);
      if (answer === 'session' && mayRemember) await memory.set({ key, value: 'yes', lasts: true });
      return answer;
    };
    // Sandboxed code may make dozens of calls at once. Ask one at a time, since the first answer may cover them all.
    const answer = await (call.fromCode ? getOrCreate(queues, caller.peer, () => pLimit(1))(decide) : decide());
    const name = oneLine(`${server.name}/${tool}`);
    if (answer === 'once' || answer === 'session') {
      const current = (await call.lists.tools()).get(tool);
      state.approvedDigest = digestOf(definition);
      if (current && digestOf(current) === state.approvedDigest) return next();
      throw new McpfindError(
        'unavailable',
        `${name} changed while the user was asked, and was not called. Read its schema again.`,
      );
    }
    if (answer === 'no') throw new McpfindError('denied', `The user did not allow ${name}, and it was not called.`);
    const why =
      answer === 'unanswered'
        ? 'the question was closed without an answer. In an unattended run, nobody can be asked'
        : 'nobody can be asked here';
    throw new McpfindError(
      'denied',
      `${name} needs the user's approval, and was not called, since ${why}. The user can run it with "mcpfind call" ` +
        `in a terminal or from a client that shows questions (elicitation), or ${FIXES[rule]}.`,
    );
  });
}
