// Given a whole ONNX file, onnxruntime copies all weights twice and keeps much of that memory. So it gets only the
// graph, with references to the weights in the file. The table of token vectors, which is half of a small model, is
// never loaded: a text's rows are read from the file. The arithmetic stays the same, and so does every vector.

import { basename } from 'node:path';
import {
  ATTRIBUTE,
  DIM,
  ENTRY,
  GRAPH,
  MODEL,
  NODE,
  SHAPE,
  TENSOR,
  TENSOR_TYPE,
  TYPE,
  VALUE_INFO,
} from './onnx-fields.js';
import { type Field, integerField, ProtobufFile, sizedField } from './protobuf-file.js';
import type { Tensor } from './runtime.js';

const EXTERNAL = 1;
/** Only bytes can stay in the file, where wider numbers would not be aligned. */
const BYTE_TYPES: Record<number, string> = { 2: 'uint8', 3: 'int8' };
const LARGE_BYTES = 2 ** 16;

export interface TokenTable {
  /** The name of the graph's new input, which takes the rows. */
  input: string;
  /** `shape` is that of the batch that the ids make up. */
  rows(ids: number[], shape: number[]): Tensor;
}

interface Weights {
  field: Field;
  name: string;
  dataType: number;
  dims: number[];
  data: Field;
}

/** The fields of the graph to replace, each with the bytes that take its place. */
type Edits = Map<Field, Buffer[]>;

const numbered = (fields: Field[], number: number): Field[] => fields.filter((field) => field.number === number);

function largeWeights(file: ProtobufFile, graph: Field[]): Weights[] {
  return numbered(graph, GRAPH.initializer).flatMap((field) => {
    const tensor = field.end - field.from > LARGE_BYTES ? file.fields(field) : [];
    const [name] = numbered(tensor, TENSOR.name);
    const [data] = numbered(tensor, TENSOR.rawData);
    const dataType = numbered(tensor, TENSOR.dataType)[0]?.value ?? 0;
    const dims = numbered(tensor, TENSOR.dims).map(({ value }) => value);
    return name && data && BYTE_TYPES[dataType] ? { field, name: file.text(name), dataType, dims, data } : [];
  });
}

function referenceTo(file: ProtobufFile, { field, data }: Weights, location: string): Buffer[] {
  const entries = Object.entries({ location, offset: data.from, length: data.end - data.from }).flatMap(
    ([key, value]) =>
      sizedField(TENSOR.externalData, [
        ...sizedField(ENTRY.key, [Buffer.from(key)]),
        ...sizedField(ENTRY.value, [Buffer.from(String(value))]),
      ]),
  );
  return sizedField(GRAPH.initializer, [
    file.bytes(field.from, data.start),
    file.bytes(data.end, field.end),
    ...entries,
    integerField(TENSOR.dataLocation, EXTERNAL),
  ]);
}

function tokenTable(file: ProtobufFile, { dataType, dims, data }: Weights, input: string): TokenTable {
  const [height, width] = dims as [number, number];
  const type = BYTE_TYPES[dataType] as string;
  const rows = (ids: number[], shape: number[]): Tensor => {
    if (file.hasChanged()) throw new Error('its weights have changed while it was running');
    const bytes = new (type === 'int8' ? Int8Array : Uint8Array)(ids.length * width);
    for (const [at, id] of ids.entries()) {
      if (!(id >= 0 && id < height)) throw new Error(`its weights have no token ${id}`);
      file.readInto(bytes.subarray(at * width, (at + 1) * width), data.from + id * width);
    }
    return { type, data: bytes, dims: [...shape, width] };
  };
  return { input, rows };
}

/** Declares an input with a row for each token id. Its shape repeats that of the ids, which the optimiser relies on. */
function rowsInput(file: ProtobufFile, name: string, ids: Field, { dataType, dims }: Weights): Buffer[] {
  const { from, end } = [VALUE_INFO.type, TYPE.tensor, TENSOR_TYPE.shape].reduce(
    (message, number) => numbered(file.fields(message), number)[0] as Field,
    ids,
  );
  const shape = [file.bytes(from, end), ...sizedField(SHAPE.dim, [integerField(DIM.value, dims[1] as number)])];
  const tensor = [integerField(TENSOR_TYPE.dataType, dataType), ...sizedField(TENSOR_TYPE.shape, shape)];
  return sizedField(GRAPH.input, [
    ...sizedField(VALUE_INFO.name, [Buffer.from(name)]),
    ...sizedField(VALUE_INFO.type, sizedField(TYPE.tensor, tensor)),
  ]);
}

/** Removes the node that looks up the tokens' rows, if there is such a node, and makes its output an input. */
function cutOutTable(file: ProtobufFile, graph: Field[], weights: Weights[], edits: Edits): TokenTable | undefined {
  const texts = (message: Field, number: number): string[] =>
    numbered(file.fields(message), number).map((field) => file.text(field));
  const node = numbered(graph, GRAPH.node).find(
    (field) => texts(field, NODE.opType)[0] === 'Gather' && texts(field, NODE.input)[1] === 'input_ids',
  );
  if (!node) return undefined;
  const [axis] = numbered(file.fields(node), NODE.attribute).flatMap((field) =>
    numbered(file.fields(field), ATTRIBUTE.integer),
  );
  const [[source], [output]] = [texts(node, NODE.input), texts(node, NODE.output)];
  const table = weights.find(({ name, dims }) => name === source && dims.length === 2);
  const ids = numbered(graph, GRAPH.input).find((field) => texts(field, VALUE_INFO.name)[0] === 'input_ids');
  if (axis?.value || !table || !ids || !output) return undefined;
  edits.set(node, rowsInput(file, output, ids, table));
  return tokenTable(file, table, output);
}

function edited(file: ProtobufFile, { from, end }: Field, edits: Edits): Buffer[] {
  const parts: Buffer[] = [];
  let at = from;
  for (const [field, replacement] of [...edits].sort(([a], [b]) => a.start - b.start)) {
    parts.push(file.bytes(at, field.start), ...replacement);
    at = field.end;
  }
  return [...parts, file.bytes(at, end)];
}

/** Returns the model in an ONNX file without its large weights. Throws if it has none that can stay in the file. */
export function leanGraphOf(path: string): { bytes: Buffer; table?: TokenTable } {
  const file = new ProtobufFile(path);
  const model = file.fields();
  const [graphField] = numbered(model, MODEL.graph);
  const graph = graphField ? file.fields(graphField) : [];
  const weights = largeWeights(file, graph);
  if (!graphField || weights.length === 0) throw new Error('The model is not quantised.');
  const edits: Edits = new Map(weights.map((each) => [each.field, referenceTo(file, each, basename(path))]));
  const table = cutOutTable(file, graph, weights, edits);
  const parts = model.flatMap((field) =>
    field === graphField ? sizedField(MODEL.graph, edited(file, field, edits)) : file.bytes(field.start, field.end),
  );
  return { bytes: Buffer.concat(parts), table };
}
