// The process that runs a local embedding model. It blocks while it waits for a job, and ends when its stdin closes.

import { readSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { hasCode, messageOf } from '../../errors/error.js';
import type * as General from './general-tokenizer.js';
import { type Job, type ModelToRun, REPLY_FD, type Reply } from './protocol.js';
import { loadSession } from './session.js';
import type { Tokenizer } from './tokenizer.js';
import { readWordPiece } from './word-piece.js';

const NEWLINE = 10;
/**
 * A batch takes half the time for each query. But a quantised model's vector then depends slightly on the other texts,
 * so jobs are batched only if this many are waiting. One search never sends so many.
 */
const MIN_BATCH_JOBS = 25;
/** Further jobs wait for the next batch, so that mcpfind can use the first replies meanwhile. */
const MAX_BATCH_JOBS = 48;

/** Yields the jobs in their order: one at a time, or as a batch if enough are waiting. */
function* readJobs(): Generator<Job[]> {
  const chunk = Buffer.allocUnsafe(2 ** 16);
  let unread = Buffer.alloc(0);
  for (let size = readSync(0, chunk); size > 0; size = readSync(0, chunk)) {
    unread = Buffer.concat([unread, chunk.subarray(0, size)]);
    const end = unread.lastIndexOf(NEWLINE) + 1;
    const lines = unread.toString('utf8', 0, end).split('\n').slice(0, -1);
    unread = unread.subarray(end);
    const atOnce = lines.length >= MIN_BATCH_JOBS ? MAX_BATCH_JOBS : 1;
    while (lines.length > 0) yield lines.splice(0, atOnce).map((line) => JSON.parse(line));
  }
}

/** Transformers.js reads any tokenizer, but it is large, so it has its own bundle and is used only when needed. */
async function loadTokenizer(folder: string): Promise<Tokenizer> {
  const general = (): typeof General => createRequire(import.meta.url)('./general-tokenizer.cjs');
  return readWordPiece(folder) ?? general().loadGeneralTokenizer(folder);
}

/** Returns the output of each job. */
type Perform = (jobs: Job[]) => string[][];

async function load({ folder, weights, pooling, maxTokens }: ModelToRun): Promise<Perform> {
  const tokenizer = await loadTokenizer(folder);
  const encode = loadSession(weights, pooling);
  const idsOf = (text: string): number[] => {
    const all = tokenizer.encode(text);
    return all.length > maxTokens ? [...all.slice(0, maxTokens - 1), all.at(-1) as number] : all;
  };
  return (jobs) => {
    const batches = new Map<number | string, Map<string, number[]>>();
    for (const text of jobs.flatMap(({ kind, texts }) => (kind === 'embed' ? texts : []))) {
      const ids = idsOf(text);
      const key = jobs.length > 1 ? ids.length : text;
      batches.set(key, (batches.get(key) ?? new Map()).set(text, ids));
    }
    const vectors = new Map<string | undefined, string>();
    for (const batch of batches.values()) {
      const texts = [...batch.keys()];
      for (const [at, { buffer }] of encode([...batch.values()]).entries())
        vectors.set(texts[at], Buffer.from(buffer).toString('base64'));
    }
    return jobs.map(({ kind, texts }) =>
      kind === 'embed' ? texts.map((text) => vectors.get(text) as string) : texts.filter(tokenizer.isOneToken),
    );
  };
}

function serve(perform: Perform): void {
  for (const jobs of readJobs()) {
    let replies: Reply[];
    try {
      replies = perform(jobs).map((output) => ({ output }));
    } catch (error) {
      replies = jobs.map(() => ({ error: messageOf(error), isExplained: hasCode(error, 'model') }));
    }
    writeFileSync(REPLY_FD, replies.map((reply) => `${JSON.stringify(reply)}\n`).join(''));
  }
}

void load(JSON.parse(process.argv[2] as string)).then(serve, (error) =>
  serve(() => {
    throw error;
  }),
);
