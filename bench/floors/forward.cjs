// The floor for a call: it parses each message and forwards it. Usage: forward.cjs COMMAND [ARGUMENT...]
const { spawn } = require('node:child_process');
const { createInterface } = require('node:readline');

const [command, ...args] = process.argv.slice(2);
const backend = spawn(command, args);

const forward = (input, output) =>
  createInterface({ input }).on('line', (line) => output.write(`${JSON.stringify(JSON.parse(line))}\n`));

forward(process.stdin, backend.stdin).on('close', () => backend.stdin.end());
forward(backend.stdout, process.stdout);
