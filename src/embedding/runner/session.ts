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

function usualInput(name: string, ids: number[]): Tensor {
  const data = name === 'input_ids' ? BigInt64Array.from(ids, BigInt) : new BigInt64Array(ids.length);
  if (name === 'attention_mask') data.fill(1n);
  return { type: 'int64', data, dims: [1, ids.length] };
}

/** Loads an ONNX model, and returns a function that turns token ids into a vector. */
export function loadSession(weights: string, pooling: string): (ids: number[]) => Float32Array {
  const { native, table } = loadWeights(weights);
  const { inputNames, outputNames } = native;
  const output = outputNames.find((name) => name === 'last_hidden_state') ?? (outputNames[0] as string);
  const addRows = rowAdder();
  return (ids) => {
    const feeds = inputNames.map((name) => [name, name === table?.input ? table.rows(ids) : usualInput(name, ids)]);
    const { data, dims } = native.run(Object.fromEntries(feeds), { [output]: null }, {})[output] as Tensor;
    const [rows, width] = [data as Float32Array, dims.at(-1) as number];
    return normalize(pooling === 'cls' ? rows.subarray(0, width) : addRows(rows, width));
  };
}
