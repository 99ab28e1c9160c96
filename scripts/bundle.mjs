// Bundles src/ into dist/. Only native modules stay outside, so an install has few packages and a start reads few files.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { inProject } from './scratch.mjs';

const { version, dependencies, optionalDependencies } = JSON.parse(readFileSync(inProject('package.json'), 'utf8'));

/** Replaces modules that are imported but never used on our paths. */
const stubs = (modules) => ({
  name: 'stubs',
  setup(builder) {
    const filter = new RegExp(`^(${Object.keys(modules).join('|')})$`);
    builder.onResolve({ filter }, ({ path }) => ({ path, namespace: 'stub' }));
    builder.onLoad({ filter: /./, namespace: 'stub' }, ({ path }) => ({ contents: modules[path] }));
  },
});

// The SDK makes a JSON Schema validator (Ajv, 300 KB) for checks that mcpfind does not use.
const noValidator = 'export class DefaultJsonSchemaValidator {}';

/** These packages are large and seldom needed. Each gets a file of its own, so that a start doesn't read them. */
const LAZY_PACKAGES =
  /^(undici|yaml|pg|jose|graphql|tough-cookie|prom-client|diff|gpt-tokenizer|@inquirer\/prompts|jsonc-parser|toml-eslint-parser|string-width|@grpc\/grpc-js|@bufbuild\/protobuf)(\/|$)/;
const lazyEntryPoints = {};
const splitOffLazyPackages = {
  name: 'lazy-packages',
  setup: (builder) =>
    builder.onResolve({ filter: LAZY_PACKAGES }, ({ path }) => {
      const name = path.replace(/\W+/g, '-').replace(/^-/, '');
      lazyEntryPoints[name] = path;
      return { path: `./${name}.cjs`, external: true };
    }),
};

const unused = stubs({
  sharp: 'export default () => {}',
  'pg-native': 'export default {}',
  // Transformers.js only tokenizes.
  'onnxruntime-node': 'export default {}',
  'onnxruntime-web': 'export default {}',
  // grpc-js loads files with it only for channelz and load reports, which are off.
  '@grpc/proto-loader': 'export default {}',
  '@modelcontextprotocol/client/_shims': `${noValidator}; export const CORS_IS_POSSIBLE = false`,
});

const common = {
  bundle: true,
  platform: 'node',
  mainFields: ['module', 'main'],
  target: 'node20',
  // Node 20 has these. esbuild would otherwise compile such a regular expression again at each use.
  supported: { 'regexp-unicode-property-escapes': true },
  outdir: 'dist',
  metafile: true,
  legalComments: 'none',
  external: Object.keys({ ...dependencies, ...optionalDependencies }),
  define: { MCPFIND_VERSION: JSON.stringify(version) },
  plugins: [unused],
};

const esm = {
  ...common,
  format: 'esm',
  outExtension: { '.js': '.mjs' },
  // Bundled CommonJS packages require Node's own modules.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
};

const cjs = {
  ...common,
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  supported: { ...common.supported, 'dynamic-import': false },
  define: { ...common.define, 'import.meta.url': '__fileUrl' },
  banner: { js: "'use strict';const __fileUrl=require('node:url').pathToFileURL(__filename).href;" },
};

/** The dashboard's page, which runs in a browser. */
const page = {
  bundle: true,
  metafile: true,
  format: 'esm',
  target: 'es2023',
  outdir: 'dist/dashboard',
  entryNames: '[name]',
  entryPoints: ['index.html', 'icon.svg', 'main.tsx', 'styles/style.css'].map((file) => `src/dashboard/page/${file}`),
  loader: { '.html': 'copy', '.svg': 'copy' },
};

/** esbuild leaves such characters in regular expressions. Just one makes V8 keep the source at two bytes a character. */
function escapeNonAscii(path) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(path, readFileSync(path, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
}

/** Replaces dist/, and returns esbuild's results. It must run in the project's folder. */
export async function bundle({ isDev = false } = {}) {
  const mode = isDev ? { sourcemap: true } : { minifySyntax: true, minifyWhitespace: true, lineLimit: 200 };
  rmSync('dist', { recursive: true, force: true });
  const results = await Promise.all([
    build({ ...cjs, ...mode, entryPoints: { main: 'src/cli/main.ts' }, plugins: [unused, splitOffLazyPackages] }),
    build({
      ...cjs,
      ...mode,
      entryPoints: {
        shortcut: 'src/cli/shortcut.ts',
        model: 'src/embedding/runner/main.ts',
        'general-tokenizer': 'src/embedding/runner/general-tokenizer.ts',
        query: 'src/builtin/query-thread.ts',
        pattern: 'src/search/pattern-thread.ts',
        code: 'src/sandbox/thread.ts',
        keychain: 'src/config/keychain/process.ts',
        openapi: 'src/backends/openapi/thread.ts',
        'graphql-schema': 'src/backends/graphql/thread.ts',
        grpc: 'src/backends/grpc/thread.ts',
      },
    }),
    build({
      ...esm,
      ...mode,
      entryPoints: { index: 'src/index.ts' },
      splitting: true,
      chunkNames: 'index-[name]-[hash]',
    }),
    build({ ...page, minify: !isDev, sourcemap: isDev && 'inline' }),
  ]);
  results.push(await build({ ...cjs, ...mode, entryPoints: lazyEntryPoints }));
  escapeNonAscii('dist/main.cjs');
  // `mcpfind generate` copies these sources into the files that it writes.
  cpSync('src/generate/runtime', 'dist/runtime', { recursive: true });
  writeFileSync('dist/cli.js', readFileSync('src/cli/launcher.cjs'), { mode: 0o755 });
  // The command is CommonJS, which starts faster. The library and its types are ES modules.
  writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
  return results;
}
