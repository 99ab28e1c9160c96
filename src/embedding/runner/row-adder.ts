import { GRAPH, MODEL, NODE, OPSET, TENSOR_TYPE, TYPE, VALUE_INFO } from './onnx-fields.js';
import { integerField, sizedField } from './protobuf-file.js';
import { loadBytes, type Tensor } from './runtime.js';

const FLOAT = 1;
const INT64 = 7;
const IR_VERSION = 7;
const OPSET_VERSION = 13;

const text = (number: number, value: string): Buffer[] => sizedField(number, [Buffer.from(value)]);

function tensor(number: number, name: string, dataType: number): Buffer[] {
  const type = sizedField(TYPE.tensor, [integerField(TENSOR_TYPE.dataType, dataType)]);
  return sizedField(number, [...text(VALUE_INFO.name, name), ...sizedField(VALUE_INFO.type, type)]);
}

/** Returns a function that adds up a matrix's rows with a model of one node. A loop would take a tenth of a query's time. */
export function rowAdder(): (rows: Float32Array, width: number) => Float32Array {
  const node = [
    text(NODE.input, 'rows'),
    text(NODE.input, 'axis'),
    text(NODE.output, 'sums'),
    text(NODE.opType, 'ReduceSum'),
  ];
  const graph = [
    sizedField(GRAPH.node, node.flat()),
    tensor(GRAPH.input, 'rows', FLOAT),
    tensor(GRAPH.input, 'axis', INT64),
    tensor(GRAPH.output, 'sums', FLOAT),
  ];
  const native = loadBytes(
    Buffer.concat([
      integerField(MODEL.irVersion, IR_VERSION),
      ...sizedField(MODEL.opset, [integerField(OPSET.version, OPSET_VERSION)]),
      ...sizedField(MODEL.graph, graph.flat()),
    ]),
  );
  const axis = { type: 'int64', data: new BigInt64Array(1), dims: [1] };
  return (data, width) => {
    const rows = { type: 'float32', data, dims: [data.length / width, width] };
    return (native.run({ rows, axis }, { sums: null }, {}).sums as Tensor).data as Float32Array;
  };
}
