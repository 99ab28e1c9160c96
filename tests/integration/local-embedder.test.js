import { cpSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import { startModelEarly } from '../../src/embedding/early-start.ts';
import { LocalEmbedder } from '../../src/embedding/local.ts';
import { findModel, modelToRun } from '../../src/embedding/models.ts';
import { loadGeneralTokenizer } from '../../src/embedding/runner/general-tokenizer.ts';
import { dot, meanDirection } from '../../src/embedding/vector.ts';
import { MODEL, WEIGHTS } from '../support/model-hub.js';
import { MODELS } from '../support/sandbox.js';
import { expect, isAlive, test } from '../support/test.js';

const TEXTS = ['read a file', '', 'Größe 日本語 [SEP]', 'Send an invoice to a customer. '.repeat(20)];

function embedderFor(box, name = MODEL, models = MODELS) {
  const model = findModel(name, { models, cache: box.state }, true);
  const embedder = new LocalEmbedder(model, () => {});
  box.onDispose(() => embedder.close());
  return { embedder, toRun: modelToRun(model) };
}

function withOwnFiles(box) {
  cpSync(MODELS, box.path('models'), { recursive: true });
  return embedderFor(box, MODEL, box.path('models'));
}

/** Overwrites weights in the middle of the file, so that it still loads. */
function damage(path) {
  writeFileSync(path, readFileSync(path).fill(0, 1e6, 9e6));
}

/** The vectors that Transformers.js's tokenizer and onnxruntime give for the whole file. */
async function plainVectors({ folder, weights }, texts) {
  const [tokenizer, session] = [await loadGeneralTokenizer(folder), await InferenceSession.create(weights)];
  const embed = async (text) => {
    const ids = tokenizer.encode(text);
    const tensor = (values) => new Tensor('int64', BigInt64Array.from(values, BigInt), [1, ids.length]);
    const { last_hidden_state } = await session.run({
      input_ids: tensor(ids),
      attention_mask: tensor(ids.map(() => 1)),
      token_type_ids: tensor(ids.map(() => 0)),
    });
    return meanDirection(ids.map((_, row) => last_hidden_state.data.subarray(row * 384, (row + 1) * 384)));
  };
  return Promise.all(texts.map(embed));
}

function expectAlike(vectors, expected) {
  expect(vectors).toHaveLength(expected.length);
  for (const [at, vector] of vectors.entries()) expect(dot(vector, expected[at])).toBeCloseTo(1, 5);
}

test("queries and documents get the whole model's vectors, in their order", async ({ box }) => {
  const { embedder, toRun } = embedderFor(box);
  const texts = [...TEXTS, ...TEXTS, ...Array.from({ length: 12 }, (_, n) => 'tool '.repeat(n))];
  const expected = await plainVectors(toRun, texts);
  expectAlike(await embedder.embedDocuments(texts), expected);
  // Some of the texts are then among the recent queries, and some are not.
  await embedder.embedQueries(texts.slice(1, 3));
  expectAlike(await embedder.embedQueries(texts), expected);
});

test('each of a crowd of waiting queries gets its own vector', async ({ box }) => {
  const { embedder, toRun } = embedderFor(box);
  const things = ['file', 'invoice', 'weather forecast', 'pull request', 'photo of a cat', 'database table'];
  const verbs = ['read', 'delete', 'send', 'translate', 'print', 'buy', 'compare', 'hide', 'count', 'draw'];
  const queries = verbs.flatMap((verb) => things.map((thing) => `${verb} the ${thing}`));
  // All jobs wait while the model loads. There are more than one batch takes, and one is of another kind.
  const [known, ...replies] = await Promise.all([
    embedder.knownWords(['file', 'flie']),
    ...[...queries, queries[0]].map((query) => embedder.embedQueries([query])),
  ]);
  const alone = await plainVectors(toRun, queries);
  const likeness = replies.map(([vector]) => alone.map((other) => dot(vector, other)));
  expect(likeness.map((row) => row.indexOf(Math.max(...row)))).toEqual([...queries.keys(), 0]);
  for (const row of likeness) expect(Math.max(...row)).toBeGreaterThan(0.97);
  expect(known).toEqual(['file']);
});

test('a model with another kind of tokenizer works too', async ({ box }) => {
  cpSync(join(MODELS, MODEL), box.path('other'), { recursive: true });
  box.write('other/tokenizer_config.json', '{ "tokenizer_class": "DistilBertTokenizer" }');
  const { embedder, toRun } = embedderFor(box, box.path('other'));
  expectAlike(await embedder.embedQueries(TEXTS), await plainVectors(toRun, TEXTS));
  expect(await embedder.knownWords(['coast', 'caost'])).toEqual(['coast']);
});

test('weights that are damaged while the model runs are repaired', async ({ box }) => {
  const { embedder, toRun } = withOwnFiles(box);
  const expected = await plainVectors(toRun, TEXTS);
  await embedder.embedQueries(['before']);
  damage(toRun.weights);
  expectAlike(await embedder.embedQueries(TEXTS), expected);
});

test('weights that no longer load are repaired, even if their size and time are the same', async ({ box }) => {
  const { embedder, toRun } = withOwnFiles(box);
  utimesSync(toRun.weights, 1e9, 1e9);
  const expected = await embedder.embedQueries(TEXTS);
  writeFileSync(toRun.weights, Buffer.alloc(statSync(toRun.weights).size));
  utimesSync(toRun.weights, 1e9, 1e9);
  expect(await embedder.embedDocuments(TEXTS)).toEqual(expected);
});

test("a folder's new weights are not used under the old ones' key", async ({ box }) => {
  cpSync(join(MODELS, MODEL), box.path('mine'), { recursive: true });
  const { embedder } = embedderFor(box, box.path('mine'));
  await embedder.embedQueries(['before']);
  damage(box.path(`mine/${WEIGHTS}`));
  await expect(embedder.embedQueries(['after'])).rejects.toThrow(/has changed\. Restart mcpfind/);
});

const earlyProcess = () => globalThis[Symbol.for('mcpfind.earlyModelProcess')]?.child;

test('a process that was started early answers the queries', async ({ box }) => {
  const { embedder, toRun } = embedderFor(box);
  startModelEarly(JSON.parse(JSON.stringify(toRun)));
  const early = earlyProcess();
  await embedder.embedQueries(TEXTS);
  expect(early.stdin.bytesWritten).toBeGreaterThan(0);
  embedder.close();
  await expect.poll(() => isAlive(early.pid)).toBe(false);
});

test('a process that was started early on damaged weights is replaced', async ({ box }) => {
  const { embedder, toRun } = withOwnFiles(box);
  const expected = await plainVectors(toRun, TEXTS);
  damage(toRun.weights);
  startModelEarly(toRun);
  const early = earlyProcess();
  expectAlike(await embedder.embedQueries(TEXTS), expected);
  await expect.poll(() => isAlive(early.pid)).toBe(false);
});
