import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { McpfindError, messageOf } from '../../errors/error.js';
import { whyNotLoaded } from '../../errors/native.js';
import { meanDirection } from '../vector.js';
import { leanGraphOf, type Tensor, type TokenTable } from './lean-graph.js';

/** The session of onnxruntime's native module. The package's public classes only add promises and loading time. */
interface NativeSession {
  inputNames: string[];
  outputNames: string[];
  loadModel(path: string, options: object): void;
  loadModel(bytes: ArrayBufferLike, offset: number, length: number, options: object): void;
  run(feeds: Record<string, Tensor>, fetches: Record<string, null>, options: object): Record<string, Tensor>;
}

/** One thread is as quick as several for a short text, and further threads would spin between texts. */
const OPTIONS = { intraOpNumThreads: 1, interOpNumThreads: 1, logSeverityLevel: 3 };

/** Builds the error for when onnxruntime's native module fails to load. The model's files are not the cause. */
function explainRuntimeFailure(error: unknown): McpfindError {
  const { cause, fix } = whyNotLoaded(error);
  return new McpfindError(
    'model',
    `The model's runtime, onnxruntime-node, does not load: ${cause}. ${fix} Then restart mcpfind. ` +
      'embedding_provider = "openai" works without this runtime.',
  );
}

/** onnxruntime says only in its message that a model's format is too new for it. Other errors pass unchanged. */
function explainWeightsFailure(error: unknown, weights: string): unknown {
  const message = messageOf(error);
  const ir = /Unsupported model IR version: (\d+), max supported IR version: (\d+)/.exec(message);
  const opset = /Opset (\d+) is under development.*till opset (\d+)/s.exec(message);
  const [, used, newest] = ir ?? opset ?? [];
  if (!used) return error;
  const format = ir ? 'IR version' : 'opset';
  return new McpfindError(
    'model',
    `The model uses ONNX ${format} ${used}, and mcpfind's runtime reads only up to ${newest}. Choose another ` +
      `embedding_model, or export this one again with ${format} ${newest} or lower. Its file is ${weights}.`,
  );
}

function newNativeSession(): NativeSession {
  try {
    const { binding } = createRequire(import.meta.url)('onnxruntime-node/dist/binding.js');
    return new binding.InferenceSession();
  } catch (error) {
    throw explainRuntimeFailure(error);
  }
}

function loadLean(weights: string): { native: NativeSession; table?: TokenTable } {
  const native = newNativeSession();
  const { bytes, table } = leanGraphOf(weights);
  // onnxruntime looks for the graph's weights in the working folder.
  process.chdir(dirname(weights));
  // For a model in memory, onnxruntime-node 1.14 reads the options from the offset, which is a number, by mistake.
  Object.assign(Number.prototype, OPTIONS);
  native.loadModel(bytes.buffer, bytes.byteOffset, bytes.length, OPTIONS);
  return { native, table };
}

function loadWhole(weights: string): { native: NativeSession } {
  const native = newNativeSession();
  try {
    native.loadModel(weights, OPTIONS);
    return { native };
  } catch (error) {
    throw explainWeightsFailure(error, weights);
  }
}

/** A loaded ONNX model, which turns token ids into a vector. */
export class Session {
  private readonly model: { native: NativeSession; table?: TokenTable };
  private readonly inputs: string[];
  private readonly output: string;

  constructor(
    weights: string,
    private readonly pooling: string,
  ) {
    try {
      this.model = loadLean(weights);
    } catch {
      // An unusual file may still load as it is. If it doesn't, onnxruntime has the better explanation.
      this.model = loadWhole(weights);
    }
    const { inputNames, outputNames } = this.model.native;
    this.inputs = inputNames;
    this.output = outputNames.find((name) => name === 'last_hidden_state') ?? (outputNames[0] as string);
  }

  embed(ids: number[]): Float32Array {
    const { native, table } = this.model;
    const feeds = Object.fromEntries(
      this.inputs.map((name) => [name, name === table?.input ? table.rows(ids) : usualInput(name, ids)]),
    );
    const { data, dims } = native.run(feeds, { [this.output]: null }, {})[this.output] as Tensor;
    const width = dims.at(-1) as number;
    const length = this.pooling === 'cls' ? 1 : data.length / width;
    return meanDirection(
      Array.from({ length }, (_, row) => (data as Float32Array).subarray(row * width, (row + 1) * width)),
    );
  }
}

function usualInput(name: string, ids: number[]): Tensor {
  const data = name === 'input_ids' ? BigInt64Array.from(ids, BigInt) : new BigInt64Array(ids.length);
  if (name === 'attention_mask') data.fill(1n);
  return { type: 'int64', data, dims: [1, ids.length] };
}
