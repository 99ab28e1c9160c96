import { join } from 'node:path';
import { gatewayAt, startGateway } from './gateway.js';
import { ENCRYPTION_KEY } from './postgres.js';

/** Starts a gateway that shares only its database with others: it has its own config file and state folder. */
export function startReplica(box, name, config, address) {
  const args = ['--config', box.configure(config, join(box.root, name, 'mcpfind.toml'))];
  const env = { MCPFIND_HOME: join(box.root, name, 'state'), MCPFIND_ENCRYPTION_KEY: ENCRYPTION_KEY };
  return startGateway(box, { address, args, env });
}

/** Like a gateway, but each HTTP request of its SDK clients goes to the next of the replicas. */
export function roundRobin(box, replicas) {
  let count = 0;
  const toNext = (url, init) => fetch(replicas[count++ % replicas.length].origin + new URL(url).pathname, init);
  return gatewayAt(box, replicas[0].origin, toNext);
}
