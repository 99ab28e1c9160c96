// The floor for a search: it runs the model on each query, with whole words as tokens. Usage: model.cjs MODEL_FOLDER
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { InferenceSession, Tensor } = require('onnxruntime-node');

const folder = process.argv[2];
const loading = InferenceSession.create(join(folder, 'onnx/model_quantized.onnx'), { intraOpNumThreads: 1 });
const { vocab } = JSON.parse(readFileSync(join(folder, 'tokenizer.json'), 'utf8')).model;

async function embed(query) {
  const words = ['[CLS]', ...query.toLowerCase().match(/\w+|\S/g), '[SEP]'];
  const tensor = (value) => new Tensor('int64', BigInt64Array.from(words.map(value), BigInt), [1, words.length]);
  await (await loading).run({
    input_ids: tensor((word) => (Object.hasOwn(vocab, word) ? vocab[word] : vocab['[UNK]'])),
    attention_mask: tensor(() => 1),
    token_type_ids: tensor(() => 0),
  });
}

createInterface({ input: process.stdin }).on('line', async (line) => {
  const { id, params } = JSON.parse(line);
  if (params?.arguments) await embed(params.arguments.query);
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, result: {} }));
});
