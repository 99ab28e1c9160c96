import { type Incoming, sendBody } from '../http/listener.js';
import { isRequest } from '../protocol/mcp.js';
import type { EndpointOptions } from './endpoint-options.js';
import { LegacyEndpoint } from './legacy-endpoint.js';
import type { Body } from './request-checks.js';
import { StatelessEndpoint } from './stateless-endpoint.js';

/** Serves Streamable HTTP at one path for one key: with sessions before protocol 2026-07-28, stateless from then. */
export class Endpoint {
  private readonly legacy: LegacyEndpoint;
  private readonly stateless: StatelessEndpoint;

  constructor(options: EndpointOptions) {
    this.legacy = new LegacyEndpoint(options);
    this.stateless = new StatelessEndpoint(options);
  }

  /** Writes the response itself, or throws an `HttpError`. */
  async handle(incoming: Incoming, { messages, isModern }: Body): Promise<void> {
    const [first] = messages;
    if (!isModern) await this.legacy.handle(incoming, messages);
    else if (first && isRequest(first)) await this.stateless.handle(incoming, first);
    else sendBody(incoming.out, { status: 202 });
  }

  close(): void {
    this.stateless.close();
  }
}
