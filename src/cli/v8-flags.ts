import { setFlagsFromString } from 'node:v8';

/**
 * Suits V8 to a process that is open all day and mostly idle. Its defaults would spend about 20 MB on peak throughput.
 * Call this only after the bundle is compiled, since V8 rejects a code cache that was made with other flags.
 */
export function tuneV8ForIdling(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  // The compiler's threads keep the memory that their largest job needed.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=200');
  // Optimise a call's code sooner. Later versions of Node lack this flag, and have a quick compiler for that purpose.
  if (process.version.startsWith('v20.')) setFlagsFromString('--interrupt-budget=15000');
}
