import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readTextFile } from './text-file.js';

/** A config file and its `.env`. The trust check and the parser share this one copy, so they see the same text. */
export interface ConfigSource {
  path: string;
  text: string;
  envText: string;
}

export const envFileOf = (configPath: string): string => join(dirname(configPath), '.env');

export function readSource(path: string): ConfigSource | undefined {
  const text = readTextFile(path);
  if (text === undefined) return undefined;
  const envFile = envFileOf(path);
  // In Python projects, `.env` is often a folder.
  const mayBeFile = statSync(envFile, { throwIfNoEntry: false })?.isFile() ?? true;
  return { path, text, envText: (mayBeFile && readTextFile(envFile)) || '' };
}
