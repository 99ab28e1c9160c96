import type { App } from '../../app/app.js';
import { isTracked } from '../../config/edit/git.js';
import { type Config, loadConfig } from '../../config/load.js';
import type { Paths } from '../../config/paths.js';
import { isExpectedError, McpfindError } from '../../errors/error.js';
import type { OnProgress } from '../../util/progress.js';
import { CLIENTS } from '../clients/index.js';
import { Configs } from '../configs.js';
import { exposedPrivateServers, HOW_TO_UNTRACK } from '../import/candidates.js';
import { type ClientConfig, findClientConfigs } from '../import/client-configs.js';
import type { Machine } from '../machine.js';
import { forgetFailures, LaunchTester } from '../register/launch-tester.js';
import { outdatedSettings } from '../register/outdated.js';
import { checkClient } from './clients.js';
import { type Finding, fault, warning } from './finding.js';
import {
  checkConfig,
  checkDatabases,
  checkKeychain,
  checkModel,
  checkNativeModules,
  checkNode,
  checkPostgres,
  checkSignIn,
} from './installation.js';
import { checkProfiles, checkServers } from './servers.js';

/** Reports outdated settings that an earlier release of setup wrote, and private servers that git would commit. */
function checkOutdated(
  clientConfigs: ClientConfig[],
  paths: Paths,
  machine: Machine,
  file = paths.userConfig,
): Finding[] {
  try {
    const configs = new Configs(file, paths, machine);
    const findings = outdatedSettings(configs).map(({ config, key, problem, isSafeguard }) =>
      warning(
        'Config',
        `An earlier setup wrote ${key} into ${config.path}, and ${problem}.`,
        isSafeguard
          ? 'Set it to false. To keep it without this warning, delete the comment on its line.'
          : '"mcpfind setup" removes it.',
      ),
    );
    const exposed = exposedPrivateServers(configs, [], clientConfigs, paths);
    if (!configs.project || exposed.length === 0) return findings;
    const subject = `${configs.project.path}, which holds private servers of yours: ${exposed.join(', ')}`;
    return [
      ...findings,
      isTracked(configs.project.path)
        ? warning('Config', `Git tracks ${subject}.`, HOW_TO_UNTRACK)
        : warning('Config', `Git would commit ${subject}.`, '"mcpfind setup" tells git to ignore it.'),
    ];
  } catch (error) {
    // A config that can't be read has been reported already.
    if (error instanceof McpfindError) return [];
    throw error;
  }
}

interface DoctorContext {
  paths: Paths;
  machine: Machine;
  signal: AbortSignal;
  onProgress: OnProgress;
  /** The config file that the user named with `--config`. */
  file?: string;
  config(): Config;
  app(): Promise<App>;
}

/** Runs the checks of `mcpfind doctor`, and yields each finding at once. It continues after a failed check. */
export async function* runChecks(context: DoctorContext): AsyncGenerator<Finding> {
  const { paths, machine } = context;
  const native = checkNativeModules();
  yield checkNode();
  yield native;

  let config: Config | undefined;
  let app: App | undefined;
  try {
    config = context.config();
    yield* checkConfig(config);
    yield* checkKeychain(config, paths);
    yield* await checkSignIn(config);
    if (native.state !== 'fault') app = await context.app();
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    yield fault(config ? 'Database' : 'Config', error.message);
  }

  const profiles = config && checkProfiles(config, (profile) => loadConfig({ paths, file: context.file, profile }));
  yield* profiles?.findings ?? [];

  const tester = new LaunchTester(machine, context.onProgress, context.signal);
  const database = app && checkDatabases(app);
  if (database) yield database;
  if (app) yield* await checkPostgres(app);
  if (app) yield await checkModel(app);
  const findings = app && profiles && database?.state === 'ok' ? await checkServers(app, profiles.usableWith) : [];
  yield* findings;
  const working = (config?.servers ?? []).filter((server, at) => !server.disabled && findings[at]?.state === 'ok');
  for (const { name } of working) tester.recordResult(name, undefined);

  const clientConfigs = findClientConfigs(CLIENTS, machine);
  const clientContext = { paths, machine, tester, config, working: working.map(({ name }) => name) };
  for (const clientConfig of clientConfigs) yield* await checkClient(clientConfig, clientConfigs, clientContext);
  yield* checkOutdated(clientConfigs, paths, machine, context.file);
  if (app) await forgetFailures(app, working);
}
