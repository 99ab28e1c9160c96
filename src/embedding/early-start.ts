// Starts a model's process before the rest of mcpfind is loaded. A tiny bundle imports this, so it must import little.

import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { stampOf } from '../util/files.js';
import { packagePath } from '../util/package.js';
import { type ModelToRun, REPLY_FD } from './runner/protocol.js';

const ADOPTION_MS = 10_000;
/** The process for queries stays, so it does without the optimising compiler's 4 MB. Its work is nearly all native. */
const NODE_FLAGS = { queries: ['--max-semi-space-size=1', '--no-opt'], documents: ['--max-semi-space-size=1'] };

export type Purpose = keyof typeof NODE_FLAGS;

/** Each bundle has its own copy of this module, so the waiting process is kept in a global. */
const EARLY = Symbol.for('mcpfind.earlyModelProcess');
const globals = globalThis as { [EARLY]?: { child: ChildProcess; version: string; timer: NodeJS.Timeout } };

/** Identifies a model's settings and the present content of its files. */
export function versionOf({ folder, weights, pooling, maxTokens }: ModelToRun): string {
  const files = [weights, join(folder, 'tokenizer.json'), join(folder, 'tokenizer_config.json')];
  return JSON.stringify([weights, pooling, maxTokens, files.map(stampOf)]);
}

function spawnRunner(model: ModelToRun, purpose: Purpose): ChildProcess {
  const args = [...NODE_FLAGS[purpose], packagePath('dist/model.cjs'), JSON.stringify(model)];
  const child = spawn(process.execPath, args, {
    stdio: ['pipe', 'ignore', 'ignore', 'pipe'],
    // Node would spend longer on reading extra certificates than on starting.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ELECTRON_RUN_AS_NODE: '1' },
    // Ctrl+C must reach only mcpfind, which would otherwise report that the model has failed.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
  // A failure shows as the end of the process.
  child.on('error', () => {}).unref();
  for (const fd of [0, REPLY_FD]) (child.stdio?.[fd] as Socket | undefined)?.on('error', () => {}).unref();
  return child;
}

/** Starts loading a model that is about to be needed. It never throws, and an unused process ends by itself. */
export function startModelEarly(model: ModelToRun): void {
  try {
    globals[EARLY] ??= {
      version: versionOf(model),
      child: spawnRunner(model, 'queries'),
      timer: setTimeout(takeEarlyProcess, ADOPTION_MS).unref(),
    };
  } catch {
    // The regular start will meet the same problem, and report it.
  }
}

/** The early process read files that nobody had checked. It is of use only if the checked files are the same. */
function takeEarlyProcess(wanted?: ModelToRun): ChildProcess | undefined {
  const early = globals[EARLY];
  if (!early) return undefined;
  globals[EARLY] = undefined;
  const { child, version, timer } = early;
  clearTimeout(timer);
  if (wanted && version === versionOf(wanted) && child.exitCode === null && !child.signalCode) return child;
  child.kill();
  return undefined;
}

/** Returns a process that runs the model. It doesn't keep this process alive, and it ends when this process does. */
export function adoptOrSpawn(model: ModelToRun, purpose: Purpose): ChildProcess {
  return (purpose === 'queries' && takeEarlyProcess(model)) || spawnRunner(model, purpose);
}
