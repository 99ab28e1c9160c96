import type { EarlierSession } from '../server/serve-stdio.js';
import type { FileContents } from './snapshot.js';

/** What a process on standby passes to the full server. That may be of a newer release, so fields may only be added. */
export interface Handover extends EarlierSession {
  /** The config's files as they were at the start. They stay in force if a later edit is broken. */
  files: FileContents;
  hasConfigChanged(): boolean;
}

/** The standby and the full server are separate bundles, which share nothing but globals. */
const HANDOVER = Symbol.for('mcpfind.handover');
const globals = globalThis as { [HANDOVER]?: Handover };

export function offerHandover(handover: Handover): void {
  globals[HANDOVER] = handover;
}

export const findHandover = (): Handover | undefined => globals[HANDOVER];
