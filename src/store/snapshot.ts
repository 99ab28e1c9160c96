import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { McpfindError, messageOf } from '../errors/error.js';
import { type Database, newestGeneration, pathOfGeneration } from './database.js';
import { connect } from './driver.js';

/** Copies the `state.db` of one folder into another, as it is at one moment. Returns its path, if there is one. */
export function snapshotState(from: string, to: string): string | undefined {
  const path = existsSync(from) && pathOfGeneration(from, 'state', newestGeneration(from, 'state'));
  if (!path || !existsSync(path)) return undefined;
  const source = connect(path, { readonly: true });
  try {
    source.prepare('VACUUM INTO ?').run(join(to, 'state.db'));
    return path;
  } catch (error) {
    throw new McpfindError('store', `${path} can't be read: ${messageOf(error)}. Run "mcpfind doctor".`);
  } finally {
    source.close();
  }
}

/** Counts the usage rows, choices, pins and events of each scope. */
export const rowsByScope = (state: Database): { scope: string; rows: number }[] =>
  state.all(`SELECT scope, count(*) AS rows FROM (
               SELECT scope FROM usage UNION ALL SELECT scope FROM choices UNION ALL SELECT scope FROM events
               UNION ALL SELECT scope FROM pins JOIN pinned_servers ON server_id = id
             ) GROUP BY scope`);
