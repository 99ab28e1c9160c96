import { changesInOtherProfiles } from '../../app/other-profiles.js';
import { type ReviewedChange, review } from '../../catalog/review.js';
import { isConfigured } from '../../catalog/status.js';
import { stringifyJson } from '../../protocol/json.js';
import { escapeInvisible, plural, shellWord } from '../../util/text.js';
import type { CommandContext } from '../context.js';
import { Page } from '../views/page.js';

function showChange(page: Page, { server, tool, kind, withheld, breaking, differences }: ReviewedChange): void {
  const { red, green } = page.colors;
  page.heading(
    escapeInvisible(`${server}/${tool}`),
    [kind, breaking && 'breaks callers', withheld && 'withheld'].filter(Boolean).join(', '),
  );
  for (const { path, before, after, breaking } of differences) {
    page.item('  ', `${escapeInvisible(path)}${breaking ? ' (breaking)' : ''}`);
    if (before !== undefined) page.item('    - ', escapeInvisible(stringifyJson(before)), red);
    if (after !== undefined) page.item('    + ', escapeInvisible(stringifyJson(after)), green);
  }
}

/** `mcpfind review` shows how tools differ from their accepted definitions. With `--accept`, it accepts the changes. */
export async function reviewChanges(
  context: CommandContext,
  { accept }: { accept?: boolean },
  [name]: string[],
): Promise<void> {
  const app = await context.app();
  const { catalog, config, resolver, indexer } = app;
  const server = name === undefined ? undefined : resolver.server(name);
  // Without the database, this must fail instead of reporting that nothing has changed.
  await app.store.pins.refresh();
  await indexer.listMissing(server);
  const entries = server ? [catalog.entry(server)] : catalog.entries().filter(isConfigured);
  const reviews = await Promise.all(entries.map((entry) => review(catalog, entry)));
  const changes = reviews.flatMap(({ changes }) => changes);
  if (accept) for (const serverReview of reviews) await serverReview.accept();
  context.output(changes, () => {
    const page = new Page(context.terminal);
    for (const change of changes) showChange(page, change);
    const count = plural(changes.length, 'change');
    const [file, profile] = [context.options.config, config.current.profile?.name];
    const words = [name, file && '--config', file, profile && '--profile', profile];
    const flags = words.flatMap((word) => (word ? shellWord(word) : []));
    if (changes.length === 0)
      page.say('No tool has changed in the stored listings. "mcpfind index" fetches the listings again.');
    else
      page.say(
        accept ? `\nAccepted ${count}.` : `\n${count}. To accept: ${['mcpfind review --accept', ...flags].join(' ')}`,
      );
  });
  for (const notice of changesInOtherProfiles(app)) context.terminal.printMessage('warn', notice);
}
