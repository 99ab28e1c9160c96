import type { LiveConfig } from '../../config/live.js';
import { McpfindError } from '../../errors/error.js';
import type { RateStore } from '../../store/state.js';
import { type Middleware, onlyIf } from '../call.js';

/** Enforces the `rate_limit` of a gateway key, or of each user of a rule, in calls per minute. */
export class KeyRateLimiter {
  constructor(
    private readonly config: LiveConfig,
    private readonly rates: RateStore,
  ) {}

  /** Calls a minute, or 0 if there is no limit. */
  get limit(): number {
    return this.config.current.key?.rate_limit ?? 0;
  }

  /** Counts the calls of `key`. If they would exceed the limit, returns the reason and the seconds to wait instead. */
  async take(key = '', calls = 1): Promise<{ reason: string; seconds: number } | undefined> {
    const { limit } = this;
    const waitMs = limit && (await this.rates.take(key, calls, limit));
    if (waitMs === 0) return undefined;
    return {
      reason: `This key or user has a rate_limit of ${limit} calls a minute.`,
      seconds: Math.ceil(waitMs / 1000),
    };
  }

  /** Counts one call, and throws if it exceeds the limit. */
  async admit(key?: string): Promise<void> {
    const exceeded = await this.take(key);
    if (exceeded)
      throw new McpfindError('busy', `${exceeded.reason} The call was not sent: try again in ${exceeded.seconds} s.`);
  }

  /** Limits calls from sandboxed code. The gateway limits a client's own calls, so that it can answer with HTTP 429. */
  readonly limitCallsFromCode: Middleware = onlyIf(
    ({ fromCode }) => fromCode && this.limit > 0,
    ({ caller }, next) => this.admit(caller.peer.key).then(next),
  );
}
