// The floor for a handshake: it answers each request with a result from a file. Usage: from-file.cjs RESULTS.json
const { readFileSync } = require('node:fs');

const results = JSON.parse(readFileSync(process.argv[2], 'utf8'));

process.stdin.on('data', (chunk) => {
  for (const line of chunk.toString().trim().split('\n')) {
    const { id, method } = JSON.parse(line);
    if (id !== undefined) process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', id, result: results[method] })}\n`);
  }
});
