import type { Catalog, CatalogEntry } from './catalog.js';
import type { ToolChange } from './pin-rules.js';

/** A server's state in the form that commands and the built-in tools report. */
export interface ServerStatus {
  name: string;
  state: 'running' | 'ready' | 'failed' | 'unlisted' | 'disabled';
  tools: number;
  /** The number of prompts or skills that a search can find. */
  prompts?: number;
  description?: string;
  listed_at?: string;
  /** The tool changes that the user has not yet accepted with `mcpfind review`. */
  changes?: ToolChange[];
  /** How many of the changed tools are hidden from agents. */
  withheld?: number;
  /** Why the server is disabled, or its last failure with the end of its stderr. */
  error?: string;
}

function stateOf({ server, listing, failure }: CatalogEntry, isRunning: boolean): ServerStatus['state'] {
  if (server.disabled) return 'disabled';
  if (isRunning && listing) return 'running';
  if (failure && !failure.needsUser) return 'failed';
  return listing ? 'ready' : 'unlisted';
}

export function statusOf(entry: CatalogEntry, catalog: Catalog, isRunning = false): ServerStatus {
  const { server, listing, failure } = entry;
  const changes = catalog.changes(entry);
  return {
    name: server.name,
    state: stateOf(entry, isRunning),
    tools: catalog.tools(entry).length,
    prompts: catalog.prompts(entry).length || undefined,
    description: server.description || undefined,
    listed_at: listing && new Date(listing.listedAt).toISOString(),
    changes: changes.length > 0 ? changes : undefined,
    withheld: catalog.withheld(entry).length || undefined,
    error: server.disabled ?? (listing && failure?.needsUser ? undefined : failure?.message),
  };
}

/** Whether the server comes from the user's config. Only the built-in server does not. */
export const isConfigured = ({ server }: CatalogEntry): boolean => server.launch.kind !== 'builtin';
