// The types of the routes that read logs, run tools and change the config. None of them takes GET.

export type Permission = 'allow' | 'ask' | 'deny';

export interface LogLine {
  id: number;
  at: number;
  server: string;
  /** The mcpfind process that ran the server. */
  pid: number;
  kind: 'stderr' | 'start' | 'exit' | 'error';
  /** The tool, if the line is about a failed call. */
  tool?: string;
  text: string;
}

export type ResultBlock = { type: 'text'; text: string } | { type: 'image'; mimeType: string; data: string };

export interface CallResult {
  failed: boolean;
  ms: number;
  /** Blocks of other kinds are described in text. A refused call has one block, with the reason. */
  blocks: ResultBlock[];
  /** The result's `structuredContent`, as JSON text. */
  structured?: string;
  /** Whether a secret from the config was replaced by `***`. */
  masked: boolean;
}

/** Where a new server comes from: pasted text, such as a command, URL, JSON or popular name, or the registry. */
export type ServerSource = { text: string } | { registry: string };

export interface Proposal {
  name: string;
  /** The command line that will run, or the address. */
  target: string;
  /** Whether mcpfind guessed the command from a package's name. */
  guessed: boolean;
  /** The HTTP headers that will be sent, with secrets masked, and what else the user should know before agreeing. */
  headers: string[];
  warnings: string[];
  is_program: boolean;
  /** Pass this to `POST add`, which answers 409 if the source no longer gives what was shown. */
  seal: string;
  needs: { variable: string; what: string; from?: string; secret: boolean; default?: string; choices?: string[] }[];
}

export interface Trial {
  name: string;
  state: 'ready' | 'needs_login' | 'failed' | 'disabled';
  tools: number;
  /** Why the server failed, with its last output. */
  error?: string;
}

export interface RegistryPage {
  /** Add a server by passing its `source` to `POST propose`. */
  servers: { name: string; description: string; version?: string; source: ServerSource }[];
  cursor?: string;
  /** Why the registry gave no answer. `servers` is then mcpfind's built-in list. */
  problem?: string;
}

/** A server's main settings, as they are written in the config. Secrets are masked, and a mask keeps its secret. */
export interface ServerSettings {
  description?: string;
  command?: string;
  args?: string[];
  env?: Record<string, string>;
  cwd?: string;
  url?: string;
  openapi?: string;
  graphql?: string;
  postman?: string;
  grpc?: string;
  base_url?: string;
  headers?: Record<string, string>;
}

export interface ConfigText {
  path: string;
  /** Secrets are masked, and a mask keeps its secret. */
  text: string;
  /** Saving needs this value, and answers 409 if the file has changed since. */
  revision: string;
}

export interface ConfigProblem {
  /** Counts from 1. */
  line?: number;
  /** A file with an error is not saved. */
  level: 'error' | 'warning';
  message: string;
}

export interface KeyRow {
  name: string;
  admin: boolean;
  profile?: string;
  allow?: string[];
  deny: string[];
  rate_limit: number;
}

export interface LoginState {
  state: 'waiting' | 'done' | 'failed';
  /** While waiting, the page at which the user logs in. */
  url?: string;
  error?: string;
}

type Named = { server: string };

export interface ManageApi {
  /** The latest 500 lines whose id is above `after`, oldest first. */
  'POST logs': { input: Named & { after: number }; output: LogLine[] };
  /** Why the call with this id failed, and what its server logged meanwhile. Old calls have neither. */
  'POST failure': { input: { id: number }; output: { reason?: string; replica?: string; lines: LogLine[] } };
  /** `arguments` is JSON text. A tool whose permission is "ask" runs only with `approved`. */
  'POST call': { input: Named & { name: string; arguments: string; approved?: boolean }; output: CallResult };

  // On a gateway, the routes below need `dashboard_edits = true`.

  /** An empty query returns the built-in list of popular servers. */
  'POST registry': { input: { query: string; cursor?: string }; output: RegistryPage };
  /** Shows what would be added. It runs nothing. */
  'POST propose': { input: { source: ServerSource }; output: Proposal[] };
  /**
   * Tries the servers, and saves them unless one fails. With `force`, they are saved without a try. `servers` has the
   * chosen name and the needed values for each proposal, in the same order.
   */
  'POST add': {
    input: {
      source: ServerSource;
      servers: { name: string; values: Record<string, string>; seal?: string }[];
      force?: boolean;
    };
    output: { saved: boolean; trials: Trial[] };
  };
  'POST settings': { input: Named; output: { settings: ServerSettings; revision: string } };
  /** A setting that is absent or empty is removed. Answers 409 if the server has changed since `revision`. */
  'POST edit': { input: Named & { settings: ServerSettings; revision: string }; output: object };
  'POST enable': { input: Named & { enabled: boolean }; output: object };
  'POST remove': { input: Named; output: { undo: string } };
  'POST undo': { input: { undo: string }; output: object };
  /** Without `tool`, applies to all of the server's tools. A stricter rule for a single tool stays. */
  'POST permission': { input: Named & { tool?: string; permission: Permission }; output: object };
  'POST expose': { input: Named & { tool?: string; exposed: boolean }; output: object };
  'POST login': { input: Named; output: LoginState };
  /** `address` is where the browser ended, for when it can't reach the machine that mcpfind runs on. */
  'POST login-state': { input: Named & { address?: string }; output: LoginState };
  'POST logout': { input: Named; output: object };
  /** The config files in force, highest precedence first. */
  'POST config': { input: object; output: ConfigText[] };
  'POST check-config': { input: { path: string; text: string }; output: ConfigProblem[] };
  'POST save-config': { input: ConfigText; output: ConfigText };
  'POST keys': { input: object; output: KeyRow[] };
  /** A new token is returned once, and never again. */
  'POST add-key': { input: Pick<KeyRow, 'name'> & Partial<KeyRow>; output: { token: string } };
  'POST rotate-key': { input: { name: string }; output: { token: string } };
  'POST remove-key': { input: { name: string }; output: object };
}
