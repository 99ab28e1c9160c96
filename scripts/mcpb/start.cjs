// The entry point of the Claude Desktop extension. It finds an installed Node, and relays stdio to `mcpfind serve` on it.
// Claude Desktop's own Node is Electron, which can't run mcpfind: on macOS it refuses native modules that others have
// signed, and its `process.execPath` doesn't start Node, which the model and the keychain need.
const { spawn, spawnSync } = require('node:child_process');
const { existsSync, mkdirSync, readdirSync, writeFileSync } = require('node:fs');
const { homedir } = require('node:os');
const { delimiter, dirname, isAbsolute, join } = require('node:path');
const { target } = require('./package.json');

const EMPTY_CONFIG = `# mcpfind's config. Add a [[servers]] table for each MCP server, like this one:
#
# [[servers]]
# name = "memory"
# command = "npx"
# args = ["-y", "@modelcontextprotocol/server-memory"]
`;

/** A setting that the user has left empty can arrive as its placeholder. */
const setting = (value) => (value && !value.startsWith('${user_config.') ? value : undefined);

/** An app started from the desktop has a short PATH, so the folders of Node's usual installers are tried too. */
function installedNodes() {
  const nvm = join(homedir(), '.nvm/versions/node');
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter).filter(isAbsolute),
    '/opt/homebrew/bin',
    '/usr/local/bin',
    join(homedir(), '.volta/bin'),
    ...(existsSync(nvm) ? readdirSync(nvm).map((version) => join(nvm, version, 'bin')) : []).reverse(),
  ];
  const nodes = folders.map((folder) => join(folder, process.platform === 'win32' ? 'node.exe' : 'node'));
  return process.versions.electron ? nodes : [process.execPath, ...nodes];
}

/** The native modules are for one platform and processor, and SQLite needs Node-API 10, which came with Node 22.14. */
function isSuitable(node) {
  const probe = 'process.versions.napi >= 10 && process.platform + "-" + process.arch';
  const { stdout } = spawnSync(node, ['-p', probe], { encoding: 'utf8', timeout: 10_000, windowsHide: true });
  return stdout?.trim() === target;
}

function findNode(chosen) {
  const node = (chosen ? [chosen] : installedNodes()).find(isSuitable);
  if (node) return node;
  throw new Error(
    `This extension needs Node 22.14 or later for ${target}, ${chosen ? `which ${chosen} is not` : 'and found none'}. ` +
      "Install it from https://nodejs.org, or choose its path in the extension's settings.",
  );
}

/** `serve` would stop and ask for `mcpfind setup`, but a user who has only the extension has no such command. */
function ensureUserConfig() {
  const path = join(process.env.MCPFIND_HOME || join(homedir(), '.config', 'mcpfind'), 'mcpfind.toml');
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, EMPTY_CONFIG, { flag: 'wx', mode: 0o600 });
    console.error(`mcpfind had no config, so it made ${path}. Add your servers there.`);
  } catch {
    // Either the config exists, or `serve` reports that it doesn't.
  }
}

/** Electron keeps its process alive, so it is ended after the last output has had time to leave. */
function exit(code) {
  process.exitCode = code;
  setTimeout(() => process.exit(code), 1000).unref();
}

function fail({ message }) {
  console.error(`error: ${message}`);
  exit(1);
}

function serve(node, config) {
  if (!config) ensureUserConfig();
  const env = { ...process.env, MCPFIND_CONFIG: config, MCPFIND_NODE: undefined };
  // A daemon would go on running from this folder, which Claude Desktop deletes on an update or a removal.
  const child = spawn(node, [join(__dirname, 'dist/cli.js'), 'serve', '--no-shared'], { env, windowsHide: true });
  // Claude Desktop replaces this process's streams with messages, so the child can't inherit them.
  process.stdin.pipe(child.stdin).on('error', () => {});
  child.stdout.setEncoding('utf8').on('data', (text) => process.stdout.write(text));
  child.stderr.setEncoding('utf8').on('data', (text) => process.stderr.write(text));
  child.on('error', fail).on('close', (code) => exit(code ?? 1));
}

try {
  serve(findNode(setting(process.env.MCPFIND_NODE)), setting(process.env.MCPFIND_CONFIG));
} catch (error) {
  fail(error);
}
