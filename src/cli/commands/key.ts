import { addKey, type Grants, type KeyChange, removeKey, rotateKey, saveKeyChange } from '../../app/manage/keys.js';
import type { EditableConfig } from '../../config/edit/editable-config.js';
import { type Config, loadConfig } from '../../config/load.js';
import { isHttpUrl } from '../../config/server.js';
import { isExpectedError, McpfindError, throwInvalidInput } from '../../errors/error.js';
import type { CommandContext } from '../context.js';
import { Page, privacyOf } from '../views/page.js';

const DEFAULT_URL = 'http://127.0.0.1:8080/mcp';

interface KeyOptions {
  admin?: boolean;
  profile?: string;
  allow?: string[];
  deny?: string[];
  rateLimit?: string;
  url?: string;
}

function grantsOf({ admin, profile, allow, deny, rateLimit }: KeyOptions): Grants {
  if (rateLimit !== undefined && !/^\d{1,9}$/.test(rateLimit))
    throwInvalidInput('--rate-limit takes a whole number of calls a minute, such as 60.');
  if ([profile, allow, deny].flat().includes('')) throwInvalidInput('--profile, --allow and --deny each take a value.');
  return { profile, allow, deny, rate_limit: rateLimit === undefined ? undefined : Number(rateLimit), admin };
}

function endpointOf(url = DEFAULT_URL): string {
  if (!isHttpUrl(url)) throwInvalidInput('--url takes an address that starts with http:// or https://.');
  return new URL(url).pathname === '/' ? new URL('/mcp', url).href : url;
}

function changeKey(
  action: string,
  name: string,
  grants: Grants,
  configs: [EditableConfig, ...EditableConfig[]],
): KeyChange {
  if (action === 'add') return addKey(name, grants, configs);
  if (action !== 'rotate' && action !== 'remove')
    throwInvalidInput('Write "mcpfind key add NAME", "rotate NAME" or "remove NAME".');
  if (Object.values(grants).some((value) => value !== undefined))
    throwInvalidInput(
      `Only "mcpfind key add" sets what a key may do. To change that, edit the key's table in the config.`,
    );
  return action === 'rotate' ? rotateKey(name, configs) : removeKey(name, configs);
}

/** Loads the edited config. If that fails, the error explains that a running gateway keeps its old keys. */
function loadSavedConfig({ paths, options }: CommandContext): Config {
  try {
    return loadConfig({ paths, file: options.config });
  } catch (error) {
    if (!isExpectedError(error)) throw error;
    const problem = 'The change is saved, but a running gateway keeps its old keys until this is fixed';
    throw new McpfindError('config', `${problem}: ${error.message}`);
  }
}

/** `mcpfind key` adds, rotates or removes a key with which a client authenticates to the gateway. */
export async function key(
  context: CommandContext,
  options: KeyOptions,
  [action = '', name = '']: string[],
): Promise<void> {
  const { terminal } = context;
  const page = new Page(terminal);
  const url = endpointOf(options.url);
  const {
    config,
    token,
    stillUsed = [],
  } = saveKeyChange(context.request(), (configs) => changeKey(action, name, grantsOf(options), configs));

  const entry = token && { type: 'http', url, headers: { Authorization: `Bearer ${token}` } };
  context.output({ name, config: config.path, token, entry }, () => {
    if (!entry) return page.good(`Removed key ${name} from ${config.path}`);
    page.good(`${action === 'add' ? `Added key ${name} to` : `Replaced the token of key ${name} in`} ${config.path}`);
    page.good(`Put its token into ${config.env.path}${privacyOf(config.env.path)}`);
    page.say(`\nThis entry for its client holds the token, which is not shown again:\n`);
    terminal.printJson({ mcpServers: { mcpfind: entry } }, true);
    if (!options.url) page.say("\nIf the gateway has another address, put that in the entry's url.");
  });
  if (stillUsed.length > 0)
    terminal.printMessage('warn', `${stillUsed.join(', ')} is not deleted, since the config uses it elsewhere.`);
  const { keys, auth, keyWarnings } = loadSavedConfig(context);
  for (const warning of keyWarnings) if (warning.key === name) terminal.printMessage('warn', warning.text);
  if (keys.length === 0 && !auth)
    terminal.printMessage(
      'warn',
      'No key is left. A running gateway now rejects every client. After a restart, it will not ask for a key.',
    );
}
