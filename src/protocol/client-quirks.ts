import type { SizeLimit } from '../util/text-size.js';

/** What a client that defers tools sends to its model in place of their definitions. */
export type Deferral = 'tool names' | 'server names';

/** Behaviour of a specific MCP client that mcpfind must adapt to. Unknown clients have no quirks. */
export interface ClientQuirks {
  /** The client's models reject an object schema without properties, so `call_tool` takes arguments as a string. */
  argumentsAs?: 'string';
  /** The client truncates larger results. The values leave a margin for the notes that mcpfind adds. */
  resultLimit?: SizeLimit;
  /** What the client puts between two text blocks before it measures a result. The default is one line break. */
  blockSeparator?: string;
  /** If a result has `structuredContent`, the client shows that to its model instead of the text. */
  prefersStructured?: boolean;
  /** The client treats JSON in the first text block as `structuredContent`, and rejects it unless it is an object. */
  parsesFirstText?: boolean;
  /** The client hides tool definitions from its model until the client's own tool search finds them. */
  defers?: Deferral;
  /** The client shows this many lines of an elicitation message and collapses the rest. */
  questionLines?: number;
  /** If its settings forbid elicitation, the client declines without asking the user. */
  autoDeclines?: boolean;
  /** The client asks the user before each call of a tool with `APPROVAL_FLAG`, whatever they have allowed. */
  obeysApprovalFlag?: boolean;
}

interface KnownClient {
  /** The values that the client sends as `clientInfo.name`. */
  names: string[];
  quirks(version: string): ClientQuirks;
}

/** `localeCompare` could do this too, but its first use takes several milliseconds. */
function isAtLeast(version: string, first: number[]): boolean {
  const parts = /^(\d+)\.(\d+)\.(\d+)/.exec(version)?.slice(1) ?? ['0'];
  return (parts.map((part, at) => Number(part) - (first[at] ?? 0)).find(Boolean) ?? 0) >= 0;
}

const KNOWN_CLIENTS: KnownClient[] = [
  {
    names: ['claude-code'],
    quirks: (version) => ({
      // The byte limit approximates Claude Code's second limit, which is 25,000 tokens.
      resultLimit: { chars: 49_500, bytes: 75_000 },
      prefersStructured: true,
      defers: 'tool names',
      questionLines: 4,
      // Older versions ignore the flag and would run the tool without asking.
      obeysApprovalFlag: isAtLeast(version, [2, 1, 199]),
    }),
  },
  {
    names: ['codex-mcp-client'],
    // Codex truncates at 10,000 tokens, and counts four bytes as one token.
    quirks: () => ({
      resultLimit: { bytes: 39_000 },
      prefersStructured: true,
      defers: 'server names',
      autoDeclines: true,
    }),
  },
  {
    names: ['gemini-cli-mcp-client'],
    quirks: () => ({ argumentsAs: 'string', resultLimit: { chars: 39_000 }, parsesFirstText: true }),
  },
  { names: ['opencode'], quirks: () => ({ resultLimit: { bytes: 50_000, lines: 1980 }, blockSeparator: '\n\n' }) },
  { names: ['Cline', '@cline/core'], quirks: () => ({ resultLimit: { chars: 7000 } }) },
];

/** The quirks of an unknown client, and of the oldest and the newest version of each known one. */
export const knownQuirks = (): ClientQuirks[] => [
  {},
  ...KNOWN_CLIENTS.flatMap(({ quirks }) => ['', '999.0.0'].map(quirks)),
];

export const quirksOf = (name = '', version = ''): ClientQuirks =>
  KNOWN_CLIENTS.find(({ names }) => names.includes(name))?.quirks(version) ?? {};
