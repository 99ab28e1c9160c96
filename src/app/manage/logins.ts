import { isPerUser, type ServerConfig } from '../../config/server.js';
import { McpfindError } from '../../errors/error.js';
import type { OpenLoginPage } from '../../oauth/authorization-code.js';
import { logIn } from '../../oauth/login.js';
import type { App } from '../app.js';

/** Takes the user through a server's login, and then lists the server. Returns the number of its tools. */
export async function logInAndList(app: App, server: ServerConfig, openPage: OpenLoginPage): Promise<number> {
  const { catalog, credentials, indexer, log } = app;
  // A spec may say where to log in, and it can be read without a login.
  if (server.launch.kind === 'openapi') await indexer.list(server);
  await logIn(server, credentials, log, openPage, catalog.entry(server).listing?.info.oauth);
  await indexer.list(server);
  const entry = catalog.entry(server);
  if (entry.failure)
    throw new McpfindError('unavailable', `Logged in, but the server could not be listed. ${entry.failure.message}`);
  return catalog.tools(entry).length;
}

/** Deletes a server's stored tokens, or with `user` those of one user of a gateway. */
export async function logOut(
  { config, credentials, resolver }: App,
  name?: string,
  user?: string,
): Promise<{ server: ServerConfig; hadLogin: boolean }> {
  // The resolver rejects a disabled server, but the user must be able to log out of one.
  const server = config.servers.find((server) => server.name === name) ?? resolver.server(name);
  if (user !== undefined && !(user && isPerUser(server)))
    throw new McpfindError('invalid_input', `--user needs a name, and a server with oauth.per_user = true.`);
  if (isPerUser(server) && !user) await credentials.forgetShared(server);
  // Each profile has its own logins, and the admin may not know which ones a user has had.
  const profiles = user ? [undefined, ...config.current.profiles.map(({ name }) => name)] : [server.profile];
  const forgotten = await Promise.all(profiles.map((profile) => credentials.forget({ ...server, profile, user })));
  return { server, hadLogin: forgotten.includes(true) };
}
