import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { HttpResponse } from '../http/listener.js';
import type { Event } from '../store/events.js';

type MetricOptions = { name: string; help: string; labelNames: string[]; registers: Registry[] };

interface GaugeValues {
  /** The number of sessions for each key and rule. */
  sessions: [string, number][];
  /** The server name of each running backend. */
  backends: string[];
  statements: number;
}

/** The gateway's Prometheus metrics. Tools, agents and users are too many to be labels, so a user counts as their rule. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly calls = new Counter(this.options('calls_total', 'Tool calls', 'key', 'server', 'outcome'));
  private readonly lookups = new Counter(
    this.options('lookups_total', 'Listings, searches and schema look-ups', 'key', 'kind'),
  );
  private readonly responses = new Counter(this.options('http_responses_total', 'HTTP responses', 'key', 'status'));
  private readonly sessions = new Gauge(this.options('sessions', 'Sessions', 'key'));
  private readonly backends = new Gauge(this.options('backends_running', 'Running backends', 'server'));
  private readonly memory = new Gauge(
    this.options('resident_memory_bytes', 'Memory of this process, without its backends'),
  );
  private readonly statements = new Counter(this.options('database_statements_total', 'Statements sent to PostgreSQL'));
  private readonly seconds = new Histogram({
    ...this.options('call_duration_seconds', 'Time from a call to its result', 'key', 'server'),
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300],
  });

  observe(key: string, { kind, server = '', outcome = '', ms = 0 }: Event): void {
    if (kind === 'call') {
      this.calls.inc({ key, server, outcome });
      this.seconds.observe({ key, server }, ms / 1000);
    } else this.lookups.inc({ key, kind });
  }

  countResponse(key: string, status: number): void {
    this.responses.inc({ key, status });
  }

  /** Renders the metrics. With `onlyKey`, only the series of that key are included. */
  async response({ sessions, backends, statements }: GaugeValues, onlyKey?: string): Promise<HttpResponse> {
    for (const gauge of [this.sessions, this.backends, this.statements]) gauge.reset();
    this.statements.inc(statements);
    for (const [key, count] of sessions) this.sessions.set({ key }, count);
    for (const server of backends) this.backends.inc({ server });
    this.memory.set(process.memoryUsage.rss());
    const lines = (await this.registry.metrics()).split('\n');
    const isShown = (line: string): boolean =>
      onlyKey === undefined || !/^\w/.test(line) || line.includes(`key="${onlyKey}"`);
    return { headers: { 'content-type': this.registry.contentType }, body: lines.filter(isShown).join('\n') };
  }

  private options(name: string, help: string, ...labelNames: string[]): MetricOptions {
    return { name: `mcpfind_${name}`, help, labelNames, registers: [this.registry] };
  }
}
