// Builds the command that runs one exact version of a registry's package.

import { type ServerDraft, withoutEmpty } from '../../config/clients/entry.js';
import { escapeReferences, throwUntranslatable } from '../../config/clients/placeholders.js';
import { isHttpUrl } from '../../config/server.js';
import { quoted } from '../../util/text.js';
import type { Package } from './api.js';
import type { Inputs } from './inputs.js';

interface Runner {
  command: string;
  /** The arguments that always come first. */
  start: string[];
  /** No identifier may read as a flag, a path or a URL. */
  identifier: RegExp;
  /** What an exact version looks like. npm, for example, takes "1.2" as a range and "next" as a tag. */
  version: RegExp;
  /** The public registry's host, which needs no flag. */
  home: RegExp;
  /** The arguments that select another registry. */
  source?(url: string): string[];
}

/** The type of a package decides the program. An entry's `runtimeHint` could name any program, so it isn't used. */
export const RUNNERS = new Map<string, Runner>(
  Object.entries({
    npm: {
      command: 'npx',
      start: ['-y'],
      identifier: /^(@\w[\w.-]*\/)?\w[\w.-]*$/,
      version: /^v?\d+\.\d+\.\d+([-+][\w.+-]+)?$/,
      home: /^(registry|www)\.npmjs\.(org|com)$/,
      source: (url: string) => [`--registry=${url}`],
    },
    pypi: {
      command: 'uvx',
      start: [],
      identifier: /^\w[\w.-]*(\[[\w,-]+\])?$/,
      version: /^(?!.*\.x\b)v?\d[\w.!+-]*$/i,
      home: /^pypi\.org$/,
      source: (url: string) => [`--default-index=${url.replace(/(\/simple)?\/*$/, '')}/simple`],
    },
    oci: {
      command: 'docker',
      start: ['run', '-i', '--rm'],
      identifier: /^\w[\w.:/-]*(@sha256:[\da-f]{64})?$/,
      version: /^(?!.*\.x\b)(?=.*\d)\w[\w.-]*$/i,
      home: /(^|\.)docker\.(io|com)$/,
    },
    nuget: {
      command: 'dnx',
      start: ['--yes'],
      identifier: /^\w[\w.-]*$/,
      version: /^\d+(\.\d+)+([-+][\w.+-]+)?$/,
      home: /(^|\.)nuget\.org$/,
      source: (url: string) => ['--source', url],
    },
  }),
);

function exact(version: string, runner: Runner): string {
  return runner.version.test(version) ? version : throwUntranslatable(`${quoted(version)} is not an exact version`);
}

/** An image's identifier usually has its registry and its tag. In older entries, they are fields of their own. */
function pinnedImage(identifier: string, version: string, runner: Runner, host?: string): string {
  const prefix = host && !/^[^/]*[.:][^/]*\//.test(identifier) ? `${host}/` : '';
  if (identifier.includes('@')) return prefix + identifier;
  const [, image = identifier, tag = 'latest'] = /^(.*):([^/]*)$/.exec(identifier) ?? [];
  if (/^sha256:[\da-f]{64}$/.test(version)) return `${prefix}${image}@${version}`;
  return `${prefix}${image}:${exact(tag === 'latest' ? version : tag, runner)}`;
}

/** A package's name without its version, tag or digest. */
const bareName = (word: string): string => word.replace(/(?<=.)(@|==|:)[^/]*$/, '');

/** Drops the words that mcpfind writes itself, also in the form `--rm true`, but not a value as in `--name run`. */
function withoutStart(words: string[], { start }: Runner): string[] {
  const isStart = (word = ''): boolean => start.includes(word);
  const isFlag = (word = ''): boolean => word.startsWith('-');
  return words.filter((word, at) => {
    const before = words[at - 1];
    if (word === 'true') return !isStart(before);
    return !isStart(word) || (!isFlag(word) && isFlag(before) && !isStart(before));
  });
}

/** Puts the pinned package after the runner's arguments, or in the place where an entry has named it among them. */
function withPackage(words: string[], identifier: string, pinned: string): string[] {
  // A container may be named after its image.
  const isPackage = (word: string, before = ''): boolean =>
    bareName(word) === bareName(identifier) && !/^(--name|--hostname|--network)$/.test(before);
  const at = words.findIndex((word, at) => isPackage(word, words[at - 1]));
  if (at < 0) return [...words, pinned];
  const lacksProgram = at === words.length - 1 && /^(--from|--package|-p)$/.test(words[at - 1] ?? '');
  return [...words.with(at, pinned), ...(lacksProgram ? [identifier] : [])];
}

/** Throws `UntranslatableError` if mcpfind can't run the package. */
export function draftOfPackage(item: Package, serverVersion: string, inputs: Inputs): ServerDraft {
  const { registryType: type, registryBaseUrl: base, identifier, version = serverVersion, transport } = item;
  const runner = RUNNERS.get(type) ?? throwUntranslatable(`mcpfind can't run a package of the type ${quoted(type)}`);
  if (transport && transport.type !== 'stdio')
    throwUntranslatable(`its ${type} package serves HTTP, so you must start it yourself and add its URL`);
  if (!runner.identifier.test(identifier)) throwUntranslatable(`${quoted(identifier)} is not the name of a package`);
  if (base && !isHttpUrl(base)) throwUntranslatable(`${quoted(base)} is not the address of a package registry`);
  const badVariable = item.environmentVariables.find(({ name = '' }) => !/^[A-Za-z_][\w.-]*$/.test(name));
  if (badVariable) throwUntranslatable(`${quoted(badVariable.name ?? '')} is not the name of a variable`);

  // Without its own registry, a company's package would be looked up in public, where anyone can take its name.
  const other = base && !runner.home.test(new URL(base).hostname) ? new URL(base) : undefined;
  const source = (other && runner.source?.(escapeReferences(other.href))) ?? [];
  const pinned =
    type === 'oci'
      ? escapeReferences(pinnedImage(identifier, version, runner, other?.host))
      : `${identifier}@${exact(version, runner)}`;
  const runtime = withoutStart(inputs.words(item.runtimeArguments), runner);
  const own = inputs.words(item.packageArguments);
  const env = inputs.table(item.environmentVariables);
  // A container gets only the variables that are named. Their values stay off the command line.
  const passed = type === 'oci' ? Object.keys(env).flatMap((name) => ['-e', name]) : [];
  const separator = type === 'nuget' && own.length > 0 ? ['--'] : [];
  const args = [
    ...runner.start,
    ...source,
    ...passed,
    ...withPackage(runtime, identifier, pinned),
    ...separator,
    ...own,
  ];
  return withoutEmpty({ command: runner.command, args, env });
}
