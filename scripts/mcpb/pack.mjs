// Packs the built project as an extension for Claude Desktop: `npm run bundle -- [--target darwin-arm64] [--out FILE]`.
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { inProject, npm, scratch } from '../scratch.mjs';
import { mcpb } from './cli.mjs';
import { manifest } from './manifest.mjs';

const TARGETS = ['darwin-arm64', 'darwin-x64', 'linux-arm64', 'linux-x64', 'win32-arm64', 'win32-x64'];

const project = JSON.parse(readFileSync(inProject('package.json'), 'utf8'));
const { values } = parseArgs({ options: { target: { type: 'string' }, out: { type: 'string' } } });
const { target = `${process.platform}-${process.arch}`, out = `mcpfind-${project.version}-${target}.mcpb` } = values;
if (!TARGETS.includes(target)) {
  console.error(`There are no native modules for "${target}". Give --target one of: ${TARGETS.join(', ')}.`);
  process.exit(1);
}
const [platform, arch] = target.split('-');

/** The library, a code cache for one exact Node, SQLite's sources, and the binaries of other platforms stay out. */
const IGNORED = [
  '/dist/index*',
  '/dist/types',
  '/dist/*.cache',
  '/node_modules/node-addon-api',
  '/node_modules/better-sqlite3/deps',
  '/node_modules/better-sqlite3/src',
  '/node_modules/better-sqlite3/prebuilds/*',
  `!/node_modules/better-sqlite3/prebuilds/${target}.node`,
  '/node_modules/onnxruntime-node/bin/*/*/*',
  `!/node_modules/onnxruntime-node/bin/*/${platform}/${arch}`,
];

const { folder } = scratch();
const models = readdirSync(inProject('models')).filter((name) => /^\w.*\./.test(name));
const files = ['dist', 'docs', 'LICENSE', 'package.json', 'package-lock.json', 'scripts/install-sqlite.mjs'];
for (const path of [...files, ...models.map((name) => `models/${name}`)])
  cpSync(inProject(path), join(folder, path), { recursive: true });
cpSync(inProject('scripts/mcpb/start.cjs'), join(folder, 'start.cjs'));

// Every binary comes prebuilt in a package, so any machine can make the bundle for any other.
const forTarget = [`--os=${platform}`, `--cpu=${arch}`, '--libc=glibc'];
const quietly = ['--prefer-offline', '--no-audit', '--loglevel=error'];
npm(['ci', '--prefix', folder, '--omit=dev', '--ignore-scripts', ...forTarget, ...quietly], { cwd: folder });

const writeJson = (name, value) => writeFileSync(join(folder, name), `${JSON.stringify(value, null, 2)}\n`);
writeJson('package.json', { name: project.name, version: project.version, private: true, target });
writeJson('manifest.json', manifest(project, platform));
writeFileSync(join(folder, '.mcpbignore'), IGNORED.join('\n'));

// This validates the manifest too.
mcpb('pack', folder, resolve(out));
console.log(`${resolve(out)} (${Math.round(statSync(out).size / 1e6)} MB) runs only on ${target}.`);
