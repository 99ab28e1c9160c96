import { processOf } from '../../app/heartbeat.js';
import { isConfigured, statusOf } from '../../catalog/status.js';
import { addressOfDatabase } from '../../config/database.js';
import { effectiveConfig } from '../../config/effective.js';
import type { CommandContext } from '../context.js';
import { printServers } from '../views/servers.js';

/** `mcpfind status` prints the active config and each server's state. It starts no backend. */
export async function status(context: CommandContext): Promise<void> {
  const { terminal, paths } = context;
  const { catalog, config, heartbeat, store, vectorizer } = await context.app();
  const { files, embedding, profile, database } = config.current;
  const proxies = await heartbeat.running();
  const running = new Set(
    proxies.flatMap((proxy) => (proxy.profile === profile?.name ? proxy.backends : []).map(({ server }) => server)),
  );
  const servers = catalog
    .entries()
    .filter(isConfigured)
    .map((entry) => statusOf(entry, catalog, running.has(entry.server.name)));
  const unembedded = vectorizer
    .pending()
    .filter(isConfigured)
    .map(({ server }) => server.name);
  const data = {
    config: effectiveConfig(config.current, (text) => context.log.redact(text)),
    embedding: { provider: embedding.provider, model: embedding.model, unembedded },
    index: store.index.path,
    state: store.state.path,
    database: database && { url: addressOfDatabase(database), reachable: store.isAvailable },
    log: paths.logFile,
    proxies,
    servers,
  };
  context.output(data, () => {
    const model = `${embedding.model} (${embedding.provider})`;
    const processes = new Map(proxies.map((proxy) => [processOf(proxy), proxy]));
    const serving = [...processes.values()].map(
      ({ mode, pid, host }) => `${mode} (${pid}${host ? ` on ${host}` : ''})`,
    );
    const facts = {
      Config: files.join(' + '),
      Profile: profile?.name,
      Model: model,
      Index: data.index,
      State: data.database && `${data.database.url}${data.database.reachable ? '' : ' (not reachable)'}`,
      Log: data.log,
      Serving: serving.join(', '),
    };
    for (const [name, value] of Object.entries(facts).filter(([, value]) => value))
      terminal.print(`${terminal.colors.dim(name.padEnd(9))}${value}`);
    terminal.print('');
    printServers(terminal, servers);
    if (servers.length === 0)
      terminal.printMessage(
        'info',
        `No servers yet. Run "mcpfind add", or add a [[servers]] table to ${files.at(-1)}.`,
      );
    if (unembedded.length > 0 || servers.some(({ state }) => state === 'unlisted')) {
      terminal.printMessage(
        'info',
        'Some servers are not indexed yet. Run "mcpfind index", or let the next search index them.',
      );
    }
  });
}
