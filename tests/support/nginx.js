import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import which from 'which';
import { freePort } from './postgres.js';

const NGINX = which.sync('nginx', { nothrow: true, path: `${process.env.PATH}:/usr/sbin` });

/** Tests skip without nginx, unless the variable says that it must be there. */
export const lacksNginx = !NGINX && !process.env.MCPFIND_REQUIRE_PROGRAMS;

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.end())));
    socket.on('error', () => resolve(false));
  });

/** Runs nginx with `site` as the content of its "http" block, and waits until it listens on `port`. */
export async function startNginx(site, port) {
  const folder = mkdtempSync(join(tmpdir(), 'mcpfind-nginx-'));
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const main = 'daemon off; master_process off; pid pid; error_log stderr; events { worker_connections 2048; }';
  writeFileSync(join(folder, 'nginx.conf'), `${main}\nhttp { access_log off; ${temporary.join(' ')}\n${site} }`);
  const child = spawn(NGINX, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'close');
  let log = '';
  child.stderr.on('data', (chunk) => {
    log = (log + chunk).slice(-2000);
  });
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`nginx did not start: ${log}`);
    await sleep(20);
  }
  return async () => {
    child.kill();
    await exited;
    rmSync(folder, { recursive: true, force: true });
  };
}

/** Runs deploy/nginx.conf with these ports of loopback in place of the containers. */
export async function startBalancer(ports) {
  const port = await freePort();
  const site = readFileSync(new URL('../../deploy/nginx.conf', import.meta.url), 'utf8')
    .replace(/ *server replica-2:.*\n/g, '')
    .replace(/server replica-1:8080(.*)/g, (_, rest) =>
      ports.map((port) => `server 127.0.0.1:${port}${rest}`).join('\n'),
    )
    .replace('listen 8080', `listen 127.0.0.1:${port}`);
  return { origin: `http://127.0.0.1:${port}`, stop: await startNginx(site, port) };
}
