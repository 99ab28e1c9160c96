import type { App } from '../../app/app.js';
import type { CatalogEntry } from '../../catalog/catalog.js';
import { isConfigured, statusOf } from '../../catalog/status.js';
import { excludeFromGit, isTracked } from '../../config/edit/git.js';
import { holdsSecret } from '../../config/edit/secrets.js';
import { commandFor } from '../../config/server.js';
import { hasCode, isExpectedError } from '../../errors/error.js';
import { oauthContext, usesClientCredentials } from '../../oauth/context.js';
import { supportsOAuth } from '../../oauth/discovery.js';
import { asObject, asString } from '../../util/objects.js';
import type { CodingClient } from '../clients/client.js';
import { exposedPrivateServers, type ImportCandidates } from '../import/candidates.js';
import { type ClientConfig, findClientConfigs } from '../import/client-configs.js';
import { forgetFailures, LaunchTester } from '../register/launch-tester.js';
import type { Program } from '../register/program.js';
import { readRecords } from '../register/records.js';
import { composeConfigs, type WizardContext, whySkipped } from './compose.js';
import { confirmChanges, type Screens } from './dialogue.js';
import { applyChange, changesFile, type PlannedChange, planChange } from './plan.js';

/** The `_meta` keys in which the predecessors of MCP Apps name a tool's user interface. */
const INTERFACE_KEYS = ['ui/resourceUri', 'openai/outputTemplate'];

function hasInterfaces(entry: CatalogEntry, { catalog }: App): boolean {
  const namesInterface = (meta: unknown): boolean =>
    Boolean(asObject(asObject(meta).ui).resourceUri) || INTERFACE_KEYS.some((key) => asObject(meta)[key]);
  // A server may mark its tools only for clients that show interfaces, but it lists the `ui://` resources for all.
  return (
    catalog.definitions(entry).some(({ _meta }) => namesInterface(_meta)) ||
    catalog.appOnlyTools(entry).length > 0 ||
    catalog.listItems(entry, 'resources').some(({ uri }) => asString(uri).startsWith('ui://'))
  );
}

/** The client may have an OAuth login that mcpfind lacks. Only a real call could show whether the login is needed. */
async function mayNeedLogin({ server }: CatalogEntry, { credentials, log }: App): Promise<boolean> {
  const { launch } = server;
  if (launch.kind !== 'remote' || usesClientCredentials(launch.oauth) || (await credentials.read(server))?.tokens)
    return false;
  return !holdsSecret({ url: launch.url, headers: launch.headers }) && supportsOAuth(oauthContext(server, log));
}

/** Why a server must stay in its client even though it lists its tools through mcpfind. */
async function whyUnusable(entry: CatalogEntry, app: App): Promise<string | undefined> {
  if (!entry.listing || entry.failure) return undefined;
  if (hasInterfaces(entry, app))
    return "its tools have interfaces (MCP Apps), which a client can't show through mcpfind";
  if (!(await mayNeedLogin(entry, app))) return undefined;
  return `it supports an OAuth login, which its calls may need. Run "${commandFor('login', entry.server)}", then run setup again`;
}

interface Wizard extends WizardContext {
  clients: CodingClient[];
  program: Program;
  show: Screens;
  signal: AbortSignal;
  /** Opens the app with this config file, or with the default configs. Absent in a dry run. */
  open?(file?: string): Promise<App>;
}

export interface WizardResult {
  app?: App;
  clientConfigs: ClientConfig[];
  plans: PlannedChange[];
  /** The client configs that were changed, or that would be changed in a dry run. */
  changed: ClientConfig[];
  /** Whether any client config could not be planned or changed. */
  failed: boolean;
}

/** Indexes the imported servers and those without a listing. A failure is shown, and doesn't stop setup. */
async function indexServers(
  app: App,
  { candidates }: ImportCandidates,
  { machine, show, signal }: Wizard,
): Promise<LaunchTester> {
  const { catalog, indexer, onProgress } = app;
  const entries = catalog.entries().filter(isConfigured);
  const importedNames = new Set(candidates.map(({ name }) => name));
  const toIndex = entries
    .filter(({ server, listing, failure }) => !listing || failure || importedNames.has(server.name))
    .map(({ server }) => server)
    .filter((server) => !server.disabled);
  const modelError = await indexer.refresh(toIndex).catch((error) => {
    if (!hasCode(error, 'model')) throw error;
    return error.message;
  });
  signal.throwIfAborted();
  const statuses = entries.map(({ server }) => statusOf(catalog.entry(server), catalog));
  show.indexed(statuses, modelError ?? undefined);
  const tester = new LaunchTester(machine, onProgress, signal);
  for (const server of toIndex) {
    tester.recordResult(server.name, catalog.entry(server).failure?.message);
    // Stop the server, because it may hold a port or a lock that it needs again in the launch test.
    app.pool.reset(server);
  }
  const imported = toIndex.filter((server) => importedNames.has(server.name));
  await Promise.all(
    imported.map(async (server) => {
      const reason = await whyUnusable(catalog.entry(server), app);
      if (reason) tester.unusable.set(server.name, reason);
    }),
  );
  return tester;
}

/** Runs `mcpfind setup`: imports the clients' servers, tests them, and replaces them with an entry for mcpfind. */
export async function runWizard(wizard: Wizard): Promise<WizardResult> {
  const { clients, paths, machine, program, ask, show, signal, open } = wizard;
  // Fail before the first question if setup.json is unreadable, because no change could be undone then.
  readRecords(paths);
  const clientConfigs = findClientConfigs(clients, machine);
  show.found(clientConfigs);
  const { configs, candidates } = await composeConfigs(clientConfigs, wizard);
  const exposed = exposedPrivateServers(configs, candidates.candidates, clientConfigs, paths);

  signal.throwIfAborted();
  for (const config of configs.all.filter(({ isChanged }) => isChanged)) {
    if (open) config.save();
    show.wrote(config);
  }
  if (configs.project && exposed.length > 0) {
    const { path } = configs.project;
    if (isTracked(path)) show.tracked(path, exposed);
    else {
      if (open) excludeFromGit(path);
      show.excluded(path, exposed);
    }
  }
  const app = await open?.(configs.isStandalone ? configs.main.path : undefined);
  const tester = app && (await indexServers(app, candidates, wizard));
  const working = app?.catalog.entries().flatMap(({ server, listing, failure }) => (listing && !failure ? server : []));
  if (app) program.install();

  const result: WizardResult = { app, clientConfigs, plans: [], changed: [], failed: false };
  const attempt = async (clientConfig: ClientConfig, work: () => Promise<void> | void): Promise<void> => {
    try {
      signal.throwIfAborted();
      await work();
    } catch (error) {
      signal.throwIfAborted();
      if (!isExpectedError(error)) throw error;
      show.skipped(clientConfig, app?.log.redact(error.message) ?? error.message);
      result.failed = true;
    }
  };

  for (const clientConfig of clientConfigs) {
    const reason = whySkipped(clientConfig, configs, wizard);
    if (reason) show.skipped(clientConfig, reason);
    else {
      await attempt(clientConfig, async () => {
        const change = await planChange(clientConfig, candidates, { configs, program, paths, machine }, tester);
        show.planned(change);
        result.plans.push(change);
      });
    }
  }
  const changes = result.plans.filter(changesFile);
  if (!app) return { ...result, changed: changes.map(({ clientConfig }) => clientConfig) };
  await forgetFailures(app, working ?? []);

  for (const change of await confirmChanges(changes, ({ clientConfig }) => clientConfig, ask)) {
    await attempt(change.clientConfig, () => {
      applyChange(change, paths);
      result.changed.push(change.clientConfig);
      show.changed(change.clientConfig);
    });
  }
  return result;
}
