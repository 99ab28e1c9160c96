import { isConfigured, statusOf } from '../../catalog/status.js';
import { hasCode } from '../../errors/error.js';
import { SnapshotWriter } from '../../standby/save.js';
import { plural } from '../../util/text.js';
import type { CommandContext } from '../context.js';
import { printServers } from '../views/servers.js';

/** `mcpfind index` fetches the servers' tool lists again, embeds new texts, and prints each server's state. */
export async function indexServers(
  context: CommandContext,
  _options: object,
  names: string[],
): Promise<number | undefined> {
  const { terminal } = context;
  const app = await context.app();
  const { catalog, config, resolver, indexer, store, vectorizer } = app;
  const chosen = names.length > 0 ? names.map((name) => resolver.server(name)) : config.servers;
  const startedAt = performance.now();
  store.index.verify();
  const modelError = await indexer.refresh(chosen.filter((server) => !server.disabled)).catch((error) => {
    if (!hasCode(error, 'model')) throw error;
    return error.message;
  });
  new SnapshotWriter(app).save();

  const servers = chosen
    .map((server) => catalog.entry(server))
    .filter(isConfigured)
    .map((entry) => statusOf(entry, catalog));
  const tools = servers.reduce((sum, server) => sum + server.tools, 0);
  const embedded = vectorizer.embeddedTexts;
  context.output({ servers, tools, embedded }, () => {
    const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
    const listed = servers.filter((server) => server.listed_at).length;
    printServers(terminal, servers);
    terminal.print(
      `\n${plural(tools, 'tool')} of ${plural(listed, 'server')}; embedded ${plural(embedded, 'new text')} in ${seconds} s.`,
    );
  });
  if (modelError) terminal.printMessage('error', `${modelError} Until then, search is keyword-only.`);
  return modelError || servers.some(({ state }) => state === 'failed') ? 1 : undefined;
}
