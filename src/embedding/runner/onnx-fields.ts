// The numbers of the fields in onnx.proto.

export const MODEL = { irVersion: 1, graph: 7, opset: 8 };
export const OPSET = { version: 2 };
export const GRAPH = { node: 1, initializer: 5, input: 11, output: 12 };
export const NODE = { input: 1, output: 2, opType: 4, attribute: 5 };
export const TENSOR = { dims: 1, dataType: 2, name: 8, rawData: 9, externalData: 13, dataLocation: 14 };
export const ATTRIBUTE = { integer: 3 };
export const VALUE_INFO = { name: 1, type: 2 };
export const TYPE = { tensor: 1 };
export const TENSOR_TYPE = { dataType: 1, shape: 2 };
export const SHAPE = { dim: 1 };
export const DIM = { value: 1 };
export const ENTRY = { key: 1, value: 2 };
