import { existsSync, statSync } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import manifest from '../../models/manifest.json' with { type: 'json' };
import { digest } from '../util/objects.js';
import type { ModelToRun } from './runner/protocol.js';

export interface ModelFile {
  path: string;
  /** The path to use instead if the model has no file at `path`. */
  otherwise?: string;
  bytes?: number;
  sha256?: string;
}

interface AdapterEntry {
  /** The names of the adapter's two files in the package's `models` folder. */
  difference: string;
  toPlain: string;
  /** The checksum of the tuned weights. */
  sha256: string;
}

export interface Adapter extends AdapterEntry {
  /** Where the tuned weights are kept: beside the base weights, or in the cache if that folder is read-only. */
  paths: [string, string];
  /** The key of the model without the adapter. */
  plainKey: string;
}

interface ManifestEntry {
  hub: string;
  pooling: string;
  /** True if the ranking's thresholds were fitted for this model, so that its cosines need no correction. */
  fitted?: boolean;
  maxTokens?: number;
  queryPrefix?: string;
  documentPrefix?: string;
  files?: ModelFile[];
  adapter?: AdapterEntry;
}

export interface Model extends Required<Omit<ManifestEntry, 'hub' | 'adapter'>> {
  name: string;
  key: string;
  folder: string;
  /** A folder for files that can be made again. */
  cache: string;
  /** False if the user named a local folder instead of a model on Hugging Face. */
  onHub: boolean;
  adapter?: Adapter;
}

const USUAL_FILES: ModelFile[] = [
  { path: 'tokenizer.json' },
  { path: 'tokenizer_config.json' },
  { path: 'onnx/model_quantized.onnx', otherwise: 'onnx/model.onnx' },
];

export const isWeights = (path: string): boolean => path.endsWith('.onnx');

export const pathsOf = (file: ModelFile): string[] => (file.otherwise ? [file.path, file.otherwise] : [file.path]);

/** Xenova publishes ONNX exports of the sentence-transformers models on Hugging Face, under the same names. */
function hubName(name: string): string {
  const short = name.replace(/^sentence-transformers\//, '');
  return short.includes('/') ? short : `Xenova/${short}`;
}

/** Goes into a local folder's key, so that replacing the folder's files counts as a change of model. */
const sizesAndTimesOf = (folder: string): unknown =>
  USUAL_FILES.flatMap(pathsOf).map((path) => {
    const stats = statSync(join(folder, path), { throwIfNoEntry: false });
    return [stats?.size, stats?.mtimeMs];
  });

/** The checksum is part of the key and of the file's name, so that two versions of mcpfind never mix their models. */
function withAdapter(plain: Model, entry: AdapterEntry): Model {
  const version = entry.sha256.slice(0, 8);
  const file = `model_tuned_${version}.onnx`;
  const paths: Adapter['paths'] = [join(plain.folder, 'onnx', file), join(plain.cache, file)];
  return { ...plain, key: `${plain.key} tuned ${version}`, adapter: { ...entry, paths, plainKey: plain.key } };
}

/** Returns the files and settings of a local embedding model, given its Hugging Face name or its absolute folder. */
export function findModel(
  nameOrFolder: string,
  folders: { models: string; cache: string },
  useAdapter: boolean,
): Model {
  const onHub = !isAbsolute(nameOrFolder);
  const entries: ManifestEntry[] = manifest.models;
  const known = entries.find(({ hub }) => basename(hub).toLowerCase() === basename(nameOrFolder).toLowerCase());
  const named = onHub ? hubName(nameOrFolder) : nameOrFolder;
  const listed = known?.hub.toLowerCase() === named.toLowerCase() ? known : undefined;
  const name = listed?.hub ?? named;
  const { pooling = 'mean', maxTokens = 256, queryPrefix = '', documentPrefix = '' } = known ?? {};
  const settings = { pooling, maxTokens, queryPrefix, documentPrefix };
  const plain = {
    ...settings,
    name,
    fitted: listed?.fitted ?? false,
    onHub,
    folder: onHub ? join(folders.models, name) : name,
    cache: folders.cache,
    files: listed?.files ?? USUAL_FILES,
    key: `local ${name} ${digest([settings, onHub || sizesAndTimesOf(name)]).slice(0, 8)}`,
  };
  return useAdapter && listed?.adapter ? withAdapter(plain, listed.adapter) : plain;
}

function likelyWeights({ adapter, files, folder }: Model): string {
  const paths =
    adapter?.paths ??
    files
      .flatMap(pathsOf)
      .filter(isWeights)
      .map((path) => join(folder, path));
  return paths.find((path) => existsSync(path)) ?? (paths[0] as string);
}

/** Returns what a process needs to run the model. Without `weights`, it guesses their path and checks no file. */
export function modelToRun(model: Model, weights = likelyWeights(model)): ModelToRun {
  const { folder, pooling, maxTokens } = model;
  return { folder, weights, pooling, maxTokens };
}
