import { dirname } from 'node:path';
import { normalize } from '../vector.js';
import { leanGraphOf, type TokenTable } from './lean-graph.js';
import { rowAdder } from './row-adder.js';
import { loadBytes, loadFile, type NativeSession, type Tensor } from './runtime.js';

function loadWeights(weights: string): { native: NativeSession; table?: TokenTable } {
  try {
    const { bytes, table } = leanGraphOf(weights);
    // onnxruntime looks for the graph's weights in the working folder.
    process.chdir(dirname(weights));
    return { native: loadBytes(bytes), table };
  } catch {
    // An unusual file may still load as it is. If it doesn't, onnxruntime has the better explanation.
    return { native: loadFile(weights) };
  }
}

function usualInput(name: string, ids: number[], dims: number[]): Tensor {
  const data = name === 'input_ids' ? BigInt64Array.from(ids, BigInt) : new BigInt64Array(ids.length);
  if (name === 'attention_mask') data.fill(1n);
  return { type: 'int64', data, dims };
}

/** Turns the token ids of texts into a vector each. The texts must have the same number of tokens. */
export type Encoder = (batch: number[][]) => Float32Array[];

export function loadSession(weights: string, pooling: string): Encoder {
  const { native, table } = loadWeights(weights);
  const { inputNames, outputNames } = native;
  const output = outputNames.find((name) => name === 'last_hidden_state') ?? (outputNames[0] as string);
  const addRows = rowAdder();
  return (batch) => {
    const ids = batch.flat();
    const shape = [batch.length, ids.length / batch.length];
    const feedFor = (name: string): Tensor =>
      name === table?.input ? table.rows(ids, shape) : usualInput(name, ids, shape);
    const feeds = Object.fromEntries(inputNames.map((name) => [name, feedFor(name)]));
    const { data, dims } = native.run(feeds, { [output]: null }, {})[output] as Tensor;
    const [size, width] = [data.length / batch.length, dims.at(-1) as number];
    return batch.map((_, at) => {
      const rows = (data as Float32Array).slice(at * size, (at + 1) * size);
      return normalize(pooling === 'cls' ? rows.subarray(0, width) : addRows(rows, width));
    });
  };
}
