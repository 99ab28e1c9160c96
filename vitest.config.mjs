import { readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

const { version } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

/** src/ finds its worker threads and data files relative to its bundle, so tell it that it runs from dist/. */
const asIfBuilt = {
  name: 'as-if-built',
  transform(code, id) {
    if (!id.endsWith('/src/util/package.ts')) return undefined;
    const bundle = new URL('dist/main.cjs', import.meta.url);
    return { code: code.replaceAll('import.meta.url', JSON.stringify(bundle)), map: null };
  },
};

const withModel = { globalSetup: ['tests/support/bundle-servers.js', 'tests/support/fetch-model.js'] };
const project = (name, settings) => ({
  extends: true,
  test: { name, include: [`tests/${name}/**/*.test.js`], provide: { folder: name }, ...settings },
});

export default defineConfig({
  define: { MCPFIND_VERSION: JSON.stringify(version) },
  plugins: [asIfBuilt],
  test: {
    projects: [
      project('unit'),
      project('integration', withModel),
      project('replicas', { ...withModel, provide: { folder: 'e2e' } }),
      // A file in none of these folders is run with these, so that no test is silently left out.
      project('e2e', {
        ...withModel,
        include: ['tests/**/*.test.js'],
        exclude: ['tests/{unit,integration,clients,replicas}/**'],
      }),
    ],
    // Many tests wait for a backend, so a few files run at once even on two cores.
    maxWorkers: 3,
    // The files of one worker share the loaded source and the embedding model.
    isolate: false,
    // Compiling src/ would otherwise add several seconds to every run.
    experimental: { fsModuleCache: true },
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
  },
});
