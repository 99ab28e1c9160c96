// The types of the dashboard's API. Both the server and the page compile this file, so it imports only other such types.

import type { ManageApi, Permission } from './manage-types.js';

export type Period = 'minute' | 'hour' | 'day' | 'week';

export interface ServerRow {
  name: string;
  kind: string;
  state: 'running' | 'ready' | 'failed' | 'unlisted' | 'disabled';
  tools: number;
  changes: number;
  /** The calls in progress, summed over all running proxies. */
  in_flight: number;
  description?: string;
  listed_at?: string;
  error?: string;
  /** False only if the config switches the server off. A server with an unset variable is enabled, but `disabled`. */
  enabled: boolean;
  /** The command line or the address, with secrets masked. */
  target: string;
  /** Absent for a server that has no OAuth login. `needed` means that the server has asked for one. */
  login?: 'in' | 'out' | 'needed';
  /** The rules for the whole server. Single tools may have others. */
  permission: Permission;
  exposed: boolean;
}

export interface ProxyRow {
  pid: number;
  /** Present if the state is in PostgreSQL. */
  host?: string;
  mode: 'stdio' | 'daemon' | 'http';
  started_at: string;
  clients: string[];
  backends: string[];
}

export interface Overview {
  version: string;
  profile?: string;
  /** The names of all profiles. Any route shows another profile if it gets the query parameter `profile`. */
  profiles: string[];
  is_gateway: boolean;
  /** False on a gateway without `dashboard_edits = true`. The routes that change something then answer 409. */
  can_edit: boolean;
  notices: string[];
  /** Changes whenever the tools change, so that the page fetches them again only then. */
  revision: string;
  servers: ServerRow[];
  proxies: ProxyRow[];
}

export interface Traffic {
  calls: number;
  errors: number;
  /** The median and 95th percentile in milliseconds, over the calls that a backend answered. */
  p50?: number;
  p95?: number;
}

export interface Usage extends Traffic {
  definition_tokens: number;
  own_tokens: number;
  baseline_tokens: number;
  net_tokens: number;
  sessions: number;
  deferring_sessions: number;
  searches: number;
  result_chars_saved: number;
  servers: (Traffic & { name: string; definition_tokens: number })[];
  /** Oldest first. `saved` is the tokens saved so far in the period, counting each session once. */
  steps: (Traffic & { at: number; saved: number })[];
}

export interface CallRow {
  id: number;
  at: number;
  agent: string;
  server: string;
  tool: string;
  outcome: string;
  failed: boolean;
  ms: number;
  chars: number;
}

export interface Calls {
  /** The value to send as `after` in the next request. */
  cursor: number;
  calls: CallRow[];
}

export interface ToolRow {
  server: string;
  /** The exact name, for use in API requests. */
  name: string;
  /** The name for display, with invisible characters escaped. */
  label: string;
  summary: string;
}

export interface ToolWithRules extends ToolRow {
  permission: Permission;
  exposed: boolean;
}

/** How a form asks for a value. `options` and `default` are JSON text, so that large integers stay exact. */
export interface Field {
  kind: 'text' | 'number' | 'integer' | 'choice' | 'json';
  /** Whether the value is a list of items of that kind. */
  list?: boolean;
  options?: string[];
  default?: string;
}

export interface ToolParameter {
  /** The exact name, for use in arguments. */
  key: string;
  /** The name for display, with invisible characters escaped. */
  name: string;
  type: string;
  required: boolean;
  description: string;
  field: Field;
}

export interface ToolDetail extends ToolWithRules {
  description: string;
  access?: 'read-only' | 'destructive';
  changed: boolean;
  parameters: ToolParameter[];
  /** The schemas are sent as text, since a browser would round large integers when parsing them. */
  schemas: { title: string; json: string }[];
}

export interface SearchResponse {
  hits: (ToolRow & { params: string; score: number; shares: Record<string, number> })[];
  notes: string[];
  /** Some tools were ranked without the embedding model, so the same search may give better hits later. */
  provisional?: boolean;
}

export interface ToolChange {
  tool: string;
  kind: string;
  breaking: boolean;
  withheld: boolean;
  differences: { path: string; before?: string; after?: string; breaking: boolean }[];
}

export interface ServerChanges {
  server: string;
  /** A hash of these changes. `POST accept` requires it, so that only what was shown is accepted. */
  seal: string;
  changes: ToolChange[];
}

/** The input and output of each route. */
export interface Api extends ManageApi {
  'GET overview': { input: object; output: Overview };
  'GET usage': { input: { period: Period }; output: Usage };
  'GET calls': { input: { after: number }; output: Calls };
  'GET agents': { input: object; output: string[] };
  /** Denied tools are left out, unless `denied` is true. The same goes for `POST tool`. */
  'GET tools': { input: { denied?: boolean }; output: ToolWithRules[] };
  'GET changes': { input: object; output: ServerChanges[] };
  /** Notices about changes that wait for review in other profiles. */
  'GET elsewhere': { input: object; output: string[] };
  'POST tool': { input: { server: string; name: string; denied?: boolean }; output: ToolDetail };
  'POST search': { input: { query: string; agent: string; server: string }; output: SearchResponse };
  /** Restarts the server in every proxy, and lists its tools again. */
  'POST reload': { input: { server: string }; output: { tools: number } };
  'POST accept': { input: { server: string; seal: string }; output: { accepted: number } };
}
