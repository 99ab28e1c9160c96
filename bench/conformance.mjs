import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'smol-toml';
import { parse } from 'yaml';
import { inProject, npm } from '../scripts/scratch.mjs';
import { startGateway } from './http-client.mjs';
import { mcpfind, start } from './measure.mjs';
import { printTable } from './sets.mjs';

const SUITE = '@modelcontextprotocol/conformance';
const VERSION = '0.2.0-alpha.12';
/** The suite needs a newer Node than mcpfind does. */
const NODE = '22.23.3';
const BACKEND = inProject('bench/conformance-server.mjs');

/** The servers behind mcpfind that each revision's client meets. The suite itself reaches a backend only by its URL. */
const BEHIND = { '2025-11-25': ['url', 'legacy'], '2026-07-28': ['url', 'modern'] };

function install(folder) {
  mkdirSync(folder);
  const dependencies = { [SUITE]: VERSION, node: NODE };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies, allowScripts: { node: true } }));
  npm(['install', '--silent', '--no-audit', '--no-fund'], { cwd: folder });
  const suite = join(folder, 'node_modules', SUITE);
  return {
    command: [join(folder, 'node_modules/node/bin/node'), join(suite, 'dist/index.js')],
    required: (revision) => parse(readFileSync(join(suite, `requirements/${revision}.yaml`), 'utf8')).server,
  };
}

/** By scenario, the checks that failed or warned. */
async function faultsAt(url, revision, suite, { folder, env }) {
  const results = mkdtempSync(join(folder, 'results-'));
  const run = start([...suite.command, 'server', '--url', url, '--requirements', revision, '-o', results], env);
  run.stdout.resume();
  await run.exited;
  const read = (name) => [
    name.replace(/^server-|-\d{4}-\d\d-\d\dT.*$/g, ''),
    JSON.parse(readFileSync(join(results, name, 'checks.json'), 'utf8')).filter(({ status }) =>
      ['FAILURE', 'WARNING'].includes(status),
    ),
  ];
  return new Map(readdirSync(results).map(read));
}

const passes = (faults) => faults?.every(({ status }) => status === 'WARNING') ?? false;

/** A line for each check that is worse through mcpfind, in the scenarios that pass directly. */
function differences(direct, through) {
  return [...direct]
    .filter(([, faults]) => passes(faults))
    .flatMap(([scenario, known]) =>
      (through.get(scenario) ?? [{ status: 'FAILURE', id: 'all', errorMessage: 'It gave no result.' }])
        .filter(({ id, status }) => !known.some((fault) => fault.id === id && fault.status === status))
        .map(({ id, status, errorMessage }) => ({ scenario, status, line: `${scenario}, ${id}: ${errorMessage}` })),
    );
}

/** Runs the official suite's server scenarios against one backend: directly, and through `/mcp/SERVER`. */
export async function conformance(bench) {
  const { folder, env } = bench;
  const suite = install(join(folder, 'conformance'));
  const backend = start([process.execPath, BACKEND, 'http'], env);
  const backendUrl = String(await once(backend.stdout, 'data')).trim();
  const onStdio = (name) => ({ name, command: process.execPath, args: [BACKEND, name] });
  const config = join(folder, 'conformance', 'mcpfind.toml');
  writeFileSync(
    config,
    stringify({ servers: [{ name: 'url', url: backendUrl }, onStdio('legacy'), onStdio('modern')] }),
  );
  await start(mcpfind('index', config), env).exited;
  const gateway = await startGateway(mcpfind('serve', config), env);
  const rows = [];
  const notes = [];
  try {
    for (const [revision, servers] of Object.entries(BEHIND)) {
      const required = suite.required(revision);
      const direct = await faultsAt(backendUrl, revision, suite, bench);
      const others = [...direct.keys()].filter((scenario) => !required.includes(scenario));
      const report = (way, faults, worse) => {
        const count = (scenarios) =>
          `${scenarios.filter((name) => passes(faults.get(name))).length} of ${scenarios.length}`;
        const of = (status) =>
          new Set(worse.filter((one) => one.status === status).map(({ scenario }) => scenario)).size;
        rows.push([revision, way, count(required), count(others), of('FAILURE'), of('WARNING')]);
        notes.push(...worse.map(({ status, line }) => `- ${status} in ${revision}, ${way}: ${line}`));
        if (of('FAILURE') > 0) process.exitCode = 1;
      };
      report('directly', direct, []);
      // A backend that fails by itself would hide a difference.
      if (!required.every((scenario) => passes(direct.get(scenario)))) process.exitCode = 1;
      const failing = [...required, ...others].filter((scenario) => !passes(direct.get(scenario)));
      if (failing.length > 0) notes.push(`- Failing directly in ${revision}: ${failing.join(', ')}`);
      for (const server of servers) {
        const through = await faultsAt(`${gateway.url}/${server}`, revision, suite, bench);
        report(`mcpfind to ${server === 'url' ? 'a URL' : 'stdio'}`, through, differences(direct, through));
      }
    }
  } finally {
    for (const child of [gateway.child, backend]) child.kill();
    await Promise.all([gateway.child.exited, backend.exited]);
  }
  console.log(`${SUITE} ${VERSION}\n`);
  printTable(['Revision', 'Way', 'Required', 'Others', 'New failures', 'New warnings'], rows);
  console.log(`${notes.join('\n')}\n`);
}
