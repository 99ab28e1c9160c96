export interface Tokenizer {
  /** Returns a text's token ids, with the special tokens that the model expects around them. */
  encode(text: string): number[];
  isOneToken(word: string): boolean;
}
