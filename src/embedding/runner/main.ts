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

function* readJobs(): Generator<Job> {
  const chunk = Buffer.allocUnsafe(2 ** 16);
  let unread = Buffer.alloc(0);
  for (let size = readSync(0, chunk); size > 0; size = readSync(0, chunk)) {
    unread = Buffer.concat([unread, chunk.subarray(0, size)]);
    for (let end = unread.indexOf(NEWLINE); end >= 0; end = unread.indexOf(NEWLINE)) {
      yield JSON.parse(unread.toString('utf8', 0, end));
      unread = unread.subarray(end + 1);
    }
  }
}

/** Transformers.js reads any tokenizer, but it is large, so it has its own bundle and is used only when needed. */
async function loadTokenizer(folder: string): Promise<Tokenizer> {
  const general = (): typeof General => createRequire(import.meta.url)('./general-tokenizer.cjs');
  return readWordPiece(folder) ?? general().loadGeneralTokenizer(folder);
}

async function load({ folder, weights, pooling, maxTokens }: ModelToRun): Promise<(job: Job) => string[]> {
  const tokenizer = await loadTokenizer(folder);
  const vectorOf = loadSession(weights, pooling);
  // Texts are embedded one by one. In a batch, a quantised model's vector for one text would depend on the others.
  const embed = (text: string): string => {
    const all = tokenizer.encode(text);
    const ids = all.length > maxTokens ? [...all.slice(0, maxTokens - 1), all.at(-1) as number] : all;
    return Buffer.from(vectorOf(ids).buffer).toString('base64');
  };
  return ({ kind, texts }) => (kind === 'embed' ? texts.map(embed) : texts.filter(tokenizer.isOneToken));
}

function serve(perform: (job: Job) => string[]): void {
  for (const job of readJobs()) {
    let reply: Reply;
    try {
      reply = { output: perform(job) };
    } catch (error) {
      reply = { error: messageOf(error), isExplained: hasCode(error, 'model') };
    }
    writeFileSync(REPLY_FD, `${JSON.stringify(reply)}\n`);
  }
}

void load(JSON.parse(process.argv[2] as string)).then(serve, (error) =>
  serve(() => {
    throw error;
  }),
);
