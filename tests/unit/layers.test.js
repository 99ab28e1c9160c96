import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** The folders of src/, from the top down. A folder may import only from the lines below its own. */
const LAYERS = [
  'cli index.ts',
  'setup daemon standby gateway generate',
  'dashboard',
  'http report',
  'server',
  'app',
  'builtin',
  'proxy sandbox',
  'search',
  'catalog',
  'backends',
  'oauth embedding',
  'store config',
  'schema text',
  'protocol log',
  'errors',
  'util',
].map((line) => line.split(' '));

const SOURCE = fileURLToPath(new URL('../../src/', import.meta.url));
const IMPORT = /(?:from |import\(|^import )'(\.[^']+)\.js'/gm;

/** Maps each source file to the files that it imports. Imports of types and dynamic imports count too. */
function readImports() {
  const files = readdirSync(SOURCE, { recursive: true })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => /\.tsx?$/.test(file));
  const sourceOf = (stem) => (files.includes(`${stem}.tsx`) ? `${stem}.tsx` : `${stem}.ts`);
  const importsOf = (file) =>
    [...readFileSync(SOURCE + file, 'utf8').matchAll(IMPORT)].map(([, path]) => sourceOf(posix.join(file, '..', path)));
  return Object.fromEntries(files.map((file) => [file, importsOf(file)]));
}

const folderOf = (file) => file.split('/')[0];
const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(folderOf(file)));

const wrongImports = (imports) =>
  Object.entries(imports).flatMap(([file, targets]) =>
    targets
      .filter((target) => folderOf(target) !== folderOf(file) && layerOf(target) <= layerOf(file))
      .map((target) => `${file} imports ${target}`),
  );

function findCycle(imports) {
  const visited = new Set();
  function visit(file, path) {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (visited.has(file)) return undefined;
    visited.add(file);
    return imports[file].map((target) => visit(target, [...path, file])).find(Boolean);
  }
  return Object.keys(imports)
    .map((file) => visit(file, []))
    .find(Boolean);
}

const imports = readImports();

test('every folder of src/ is in the list of layers', () => {
  expect([...new Set(Object.keys(imports).map(folderOf))].sort()).toEqual(LAYERS.flat().sort());
});

test('a folder imports only from the layers below it', () => {
  expect(wrongImports(imports)).toEqual([]);
});

test('no file imports itself through other files', () => {
  expect(findCycle(imports)).toBeUndefined();
});

test('the checks catch an import from above, an import from the same layer, and a cycle', () => {
  const withImport = (file, target) => ({ ...imports, [file]: [...imports[file], target] });
  expect(wrongImports(withImport('store/store.ts', 'app/app.ts'))).toEqual(['store/store.ts imports app/app.ts']);
  expect(wrongImports(withImport('store/store.ts', 'config/load.ts'))).toHaveLength(1);
  expect(findCycle(withImport('store/driver.ts', 'store/store.ts'))).toContain('store/driver.ts');
});
