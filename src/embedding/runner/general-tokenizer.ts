import { basename, dirname } from 'node:path';
import { AutoTokenizer, env } from '@xenova/transformers';
import type { Tokenizer } from './tokenizer.js';

export async function loadGeneralTokenizer(folder: string): Promise<Tokenizer> {
  Object.assign(env, { localModelPath: dirname(folder), allowRemoteModels: false, useFSCache: false });
  const tokenizer = await AutoTokenizer.from_pretrained(`./${basename(folder)}`);
  return {
    encode: (text) => tokenizer.encode(text),
    isOneToken: (word) => tokenizer.encode(word, null, { add_special_tokens: false }).length === 1,
  };
}
