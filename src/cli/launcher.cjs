#!/usr/bin/env node
// The `mcpfind` executable. It runs the bundle with the code cache that V8 made at build time, which cuts start-up time
// by a third. Node 20 has no compile cache of its own. Any other version of Node than the build's compiles as usual.
const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');

// On Windows, reading `process.title` can abort Node if the console has no title. The bundle reads it on import.
if (process.platform === 'win32') {
  delete process.title;
  process.title = 'mcpfind';
}

const filename = join(__dirname, 'main.cjs');
const cacheFile = join(__dirname, `main.${process.platform}-${process.arch}-${process.version}.cache`);

function runMain() {
  // Node applies a source map only to a file that it loads itself.
  if (process.sourceMapsEnabled && existsSync(`${filename}.map`)) return require(filename);
  const cachedData = existsSync(cacheFile) ? readFileSync(cacheFile) : undefined;
  const { Script } = require('node:vm');
  const script = new Script(`(function(require,__filename){${readFileSync(filename, 'utf8')}\n})`, {
    filename,
    cachedData,
  });
  script.runInThisContext()(require, filename);
  // The build script uses these exports to write the code cache.
  module.exports = { script, cacheFile };
}

if (process.argv[2] === 'serve') require('./shortcut.cjs').serveQuickly(process.argv.slice(3), runMain);
else runMain();
