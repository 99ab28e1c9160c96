import type { LiveConfig } from '../config/live.js';
import { findModel, modelToRun } from '../embedding/models.js';
import type { ModelToRun } from '../embedding/runner/protocol.js';

/** Returns the argument of `startModelEarly` for a config, as plain JSON. A remote model has none. */
export function modelToRunFor({ current: { embedding }, paths }: LiveConfig): ModelToRun | undefined {
  if (embedding.provider !== 'local') return undefined;
  return modelToRun(findModel(embedding.model, paths, embedding.useAdapter));
}
