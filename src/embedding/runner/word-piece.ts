// BERT's tokenizer. It must give the same ids as Transformers.js 2.17, quirks included, or stored vectors go stale.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Tokenizer } from './tokenizer.js';
import { indexVocabulary, type TokenizerFile } from './vocabulary.js';

const INVISIBLE = /(?![\t\n\r])[\ufffd\p{Cc}\p{Cf}\p{Co}\p{Cs}]/gu;
const CHINESE = /[\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff]/g;
const ACCENTS = /[\u0300-\u036f]/g;
const WORD_OR_MARK = /[^\s\p{P}!-/:-@[-`{-~]+|\S/gu;
const SPECIAL_TOKEN = /^\[\w+\]$/;

/** The parts of tokenizer.json that matter here. */
interface Definition {
  added_tokens: { id: number; content: string }[];
  normalizer?: {
    type: string;
    clean_text?: boolean;
    handle_chinese_chars?: boolean;
    lowercase?: boolean;
    strip_accents?: boolean | null;
  };
  pre_tokenizer?: { type: string };
  post_processor?: { single?: { SpecialToken?: { id: string }; Sequence?: { id: string } }[] };
  model: {
    type: string;
    unk_token: string;
    fuse_unk?: boolean;
    continuing_subword_prefix: string;
    max_input_chars_per_word?: number;
  };
}

/** The parts of tokenizer_config.json that matter here. */
interface Settings {
  tokenizer_class?: string;
  remove_space?: boolean;
  do_lowercase_and_remove_accent?: boolean;
}

function isPlainBert(definition: Definition, settings: Settings, { idOf }: TokenizerFile): boolean {
  const { model, normalizer, pre_tokenizer, post_processor, added_tokens } = definition;
  const template = post_processor?.single?.map((item) => (item.SpecialToken ?? item.Sequence)?.id);
  return (
    /^BertTokenizer(Fast)?$/.test(settings.tokenizer_class ?? '') &&
    !(settings.remove_space || settings.do_lowercase_and_remove_accent || model.fuse_unk) &&
    model.type === 'WordPiece' &&
    normalizer?.type === 'BertNormalizer' &&
    pre_tokenizer?.type === 'BertPreTokenizer' &&
    template?.join(' ') === '[CLS] A [SEP]' &&
    added_tokens.every((token) => SPECIAL_TOKEN.test(token.content) && idOf(token.content) === token.id) &&
    ['[CLS]', '[SEP]', model.unk_token].every((name) => added_tokens.some(({ content }) => content === name))
  );
}

function normalise(written: string, { normalizer }: Definition): string {
  let text = normalizer?.clean_text ? written.replace(INVISIBLE, '') : written;
  if (normalizer?.handle_chinese_chars) text = text.replace(CHINESE, ' $& ');
  if (normalizer?.lowercase) text = text.toLowerCase();
  return (normalizer?.strip_accents ?? normalizer?.lowercase) ? text.normalize('NFD').replace(ACCENTS, '') : text;
}

function wordPiece(definition: Definition, { idOf }: TokenizerFile): Tokenizer {
  const { unk_token, continuing_subword_prefix, max_input_chars_per_word } = definition.model;
  const [first, last, unknown] = ['[CLS]', '[SEP]', unk_token].map(idOf) as [number, number, number];
  const names = definition.added_tokens.map(({ content }) => content.slice(1, -1));
  const special = new RegExp(`(\\[(?:${names.join('|')})\\])`);

  /** Takes the longest known piece, again and again. A word with a rest that fits no piece is unknown as a whole. */
  const piecesOf = (word: string): number[] => {
    if ([...word].length > (max_input_chars_per_word ?? 100)) return [unknown];
    const ids: number[] = [];
    for (let start = 0, end = word.length; start < word.length; ) {
      const id = idOf((start > 0 ? continuing_subword_prefix : '') + word.slice(start, end));
      if (id !== undefined) {
        ids.push(id);
        start = end;
        end = word.length;
      } else if (--end === start) return [unknown];
    }
    return ids;
  };

  // Splitting puts the special tokens at the odd positions.
  const idsOf = (text: string): number[] =>
    text
      .split(special)
      .flatMap((part, at) => (at % 2 ? [part] : (normalise(part, definition).match(WORD_OR_MARK) ?? [])))
      .flatMap(piecesOf);

  return { encode: (text) => [first, ...idsOf(text), last], isOneToken: (word) => idsOf(word).length === 1 };
}

/** Returns the tokenizer of the model in a folder, or undefined if it is of any other kind than BERT's. */
export function readWordPiece(folder: string): Tokenizer | undefined {
  const file = indexVocabulary(readFileSync(join(folder, 'tokenizer.json')));
  if (!file) return undefined;
  const definition: Definition = JSON.parse(file.rest);
  const settings: Settings = JSON.parse(readFileSync(join(folder, 'tokenizer_config.json'), 'utf8'));
  return isPlainBert(definition, settings, file) ? wordPiece(definition, file) : undefined;
}
