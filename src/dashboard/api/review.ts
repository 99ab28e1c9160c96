import type { App } from '../../app/app.js';
import { type ReviewedChange, review } from '../../catalog/review.js';
import { isConfigured } from '../../catalog/status.js';
import { HttpError } from '../../http/listener.js';
import { stringifyJson } from '../../protocol/json.js';
import { digest } from '../../util/objects.js';
import { escapeInvisible } from '../../util/text.js';
import type { ServerChanges, ToolChange } from '../api-types.js';

const displayJson = (value: unknown): string | undefined =>
  value === undefined ? undefined : escapeInvisible(stringifyJson(value));

const toolChange = ({ tool, kind, breaking, withheld, differences }: ReviewedChange): ToolChange => ({
  tool: escapeInvisible(tool),
  kind,
  breaking,
  withheld,
  differences: differences.map(({ path, before, after, breaking }) => ({
    path: escapeInvisible(path),
    before: displayJson(before),
    after: displayJson(after),
    breaking,
  })),
});

export async function changesOf({ catalog }: App): Promise<ServerChanges[]> {
  const reviews = catalog
    .entries()
    .filter(isConfigured)
    .map(async (entry) => ({ server: entry.server.name, changes: (await review(catalog, entry)).changes }));
  return (await Promise.all(reviews))
    .filter(({ changes }) => changes.length > 0)
    .map(({ server, changes }) => ({ server, seal: digest(changes), changes: changes.map(toolChange) }));
}

/** Accepts a server's changes only if they are still the ones that the user saw. */
export async function accept(
  { catalog, resolver, store }: App,
  name: string,
  seal: string,
): Promise<{ accepted: number }> {
  await store.pins.refresh();
  const pending = await review(catalog, catalog.entry(resolver.server(name)));
  if (digest(pending.changes) !== seal)
    throw new HttpError(
      409,
      `The changes of "${name}" differ from those shown, so none was accepted. Review them again.`,
    );
  await pending.accept();
  return { accepted: pending.changes.length };
}
