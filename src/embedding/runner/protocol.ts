// What mcpfind and a model's process tell each other. A message is one line of JSON, and replies keep the jobs' order.

/** The process gets this as its argument. */
export interface ModelToRun {
  folder: string;
  weights: string;
  pooling: string;
  maxTokens: number;
}

/** `embed` gives each text's vector in base64. `knownWords` gives the texts that are a single token. */
export interface Job {
  kind: 'embed' | 'knownWords';
  texts: string[];
}

/** `isExplained` is true if `error` already names the cause and the next step. */
export type Reply = { output: string[] } | { error: string; isExplained: boolean };

/** Jobs arrive on stdin. Replies avoid stdout, where a library or a preloaded script may print. */
export const REPLY_FD = 3;
