import { createRequire } from 'node:module';
import { McpfindError, messageOf } from '../../errors/error.js';
import { whyNotLoaded } from '../../errors/native.js';

export interface Tensor {
  type: string;
  data: Float32Array | BigInt64Array | Uint8Array | Int8Array;
  dims: number[];
}

/** The session of onnxruntime's native module. The package's public classes only add promises and loading time. */
export interface NativeSession {
  inputNames: string[];
  outputNames: string[];
  loadModel(path: string, options: object): void;
  loadModel(bytes: ArrayBufferLike, offset: number, length: number, options: object): void;
  run(feeds: Record<string, Tensor>, fetches: Record<string, null>, options: object): Record<string, Tensor>;
}

/** Further threads would spin between texts, and use more time than they save. */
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

export function loadBytes(bytes: Buffer): NativeSession {
  const native = newNativeSession();
  // For a model in memory, onnxruntime-node 1.14 reads the options from the offset, which is a number, by mistake.
  Object.assign(Number.prototype, OPTIONS);
  native.loadModel(bytes.buffer, bytes.byteOffset, bytes.length, OPTIONS);
  return native;
}

export function loadFile(weights: string): NativeSession {
  const native = newNativeSession();
  try {
    native.loadModel(weights, OPTIONS);
    return native;
  } catch (error) {
    throw explainWeightsFailure(error, weights);
  }
}
