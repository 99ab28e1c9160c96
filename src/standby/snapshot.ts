// A snapshot holds what the full server would answer to a client that has just connected, and says how long that holds.

import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ConfigRequest } from '../config/load.js';
import { explicitConfigPath } from '../config/paths.js';
import type { ModelToRun } from '../embedding/runner/protocol.js';
import { parseJson, stringifyJson } from '../protocol/json.js';
import type { Tool } from '../protocol/mcp.js';
import type { Introduction } from '../server/handshake.js';
import type { StandbyRecords } from '../store/standby-records.js';
import { realPath, stampOf } from '../util/files.js';
import { digest, type JsonObject } from '../util/objects.js';
import { IDENTITY, packagePath } from '../util/package.js';

export interface Snapshot {
  /** The files that the config depends on, including those that don't exist. */
  files: string[];
  /** Nothing in the snapshot holds unless `configDigest` still gives this. */
  configDigest: string;
  introduction: Introduction;
  /** mcpfind's own tools, by a client's quirks as JSON. */
  tools: Record<string, Tool[]>;
  /** Whether the tool list goes on with `catalog.exposed`. */
  exposes: boolean;
  /** This part holds while `catalogVersion` gives `version`, and until the indexer has work to do. */
  catalog: {
    databases: string[];
    version: string;
    until: number;
    exposed: Tool[];
    /** The results for prompts and resources, by method. */
    lists: Record<string, JsonObject>;
  };
  scopes: string[];
  profile?: string;
  warnings: string[];
  model?: ModelToRun;
}

/** Maps each file to its bytes, or to undefined if it can't be read. */
export type FileContents = Map<string, Buffer | undefined>;

/** Each installation, folder and set of flags has a snapshot of its own. */
export function snapshotPath({ paths, file, profile, servers, proxy = {} }: ConfigRequest, folder: string): string {
  const cwd = realPath(folder);
  const config = explicitConfigPath(file, { cwd, env: process.env });
  const key = digest([packagePath(''), paths, cwd, config, profile, servers, proxy]);
  return join(paths.cache, 'snapshots', `${key}.json`);
}

function readIfFile(path: string): Buffer | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

export const readFiles = (paths: string[]): FileContents => new Map(paths.map((path) => [path, readIfFile(path)]));

/** Read once, since a process that outlives an update must not save its answers as those of the new build. */
const BUILD = [IDENTITY.version, stampOf(packagePath('dist/main.cjs'))];

/** These count even if no file names them. */
const IMPLICIT_VARIABLE = /^(MCPFIND_PROFILE|OPENAI_API_KEY|HOME|USERPROFILE)$/;

/**
 * Hashes the build, the files, and each variable whose name occurs in one of them. Other variables can't matter, and
 * some differ between any two windows of an editor.
 */
export function configDigest(files: FileContents): string {
  const texts = [...files.values()].map((bytes) => bytes?.toString('latin1'));
  // Without the zeros, UTF-16 shows its names too.
  const words = new Set(texts.join().replaceAll('\0', '').toUpperCase().match(/\w+/g));
  const names = Object.keys(process.env).filter(
    (name) => words.has(name.toUpperCase()) || IMPLICIT_VARIABLE.test(name),
  );
  const variables = names.sort().map((name) => [name, process.env[name]]);
  return digest([BUILD, [...files.keys()].map(stampOf), texts, variables]);
}

/** Also changes if a database is deleted or replaced. */
export const catalogVersion = (records: StandbyRecords, databases: string[]): string =>
  [records.catalogMark, ...databases.map((path) => statSync(path, { throwIfNoEntry: false })?.ino)].join();

/** Returns a snapshot with the files that it was checked against, or undefined if there is no valid one. */
export function readSnapshot(path: string): { snapshot: Snapshot; files: FileContents } | undefined {
  try {
    const text = readFileSync(path, 'utf8');
    const end = text.indexOf('\n');
    const json = text.slice(end + 1);
    if (text.slice(0, end) !== digest(json)) return undefined;
    const snapshot = parseJson(json) as Snapshot;
    const files = readFiles(snapshot.files);
    return configDigest(files) === snapshot.configDigest ? { snapshot, files } : undefined;
  } catch {
    return undefined;
  }
}

/** The first line is a checksum, so that a damaged file is never served. */
export function snapshotText(snapshot: Snapshot): string {
  const json = stringifyJson(snapshot);
  return `${digest(json)}\n${json}`;
}
