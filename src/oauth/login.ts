import { type Launch, loginTargetOf } from '../config/launch.js';
import type { ServerConfig } from '../config/server.js';
import { McpfindError } from '../errors/error.js';
import type { Logger } from '../log/logger.js';
import { endpointOf } from '../protocol/fetch.js';
import { authorize, type OpenLoginPage } from './authorization-code.js';
import { fetchChallenge } from './challenge.js';
import { requestClientToken } from './client-credentials.js';
import { oauthContext, usesClientCredentials } from './context.js';
import type { Credentials } from './credentials.js';
import type { DeclaredEndpoints } from './declared.js';
import { explain } from './errors.js';

function whyNoLogin({ kind }: Launch): string {
  if (kind === 'openapi' || kind === 'graphql')
    return 'has no base_url, so it has no login. Set base_url to the address that may receive its tokens.';
  return `has no url, so it has no login. Set its token in "${kind === 'grpc' ? 'headers' : 'env'}".`;
}

/** Logs in to a remote server or an API with the grant that its config sets, and stores the tokens. */
export async function logIn(
  server: ServerConfig,
  credentials: Credentials,
  log: Logger,
  openPage: OpenLoginPage,
  declared?: DeclaredEndpoints,
): Promise<void> {
  const { name, launch } = server;
  const target = loginTargetOf(launch);
  if (!target) throw new McpfindError('config', `Server "${name}" ${whyNoLogin(launch)}`);
  if (endpointOf(target).headers.has('authorization')) {
    const problem = `Server "${name}" has an Authorization header in the config.`;
    throw new McpfindError('config', `${problem} Remove it to log in.`);
  }
  const context = oauthContext(server, log, declared);
  const grant = usesClientCredentials(target.oauth) ? requestClientToken : authorize;
  const earlier = await credentials.readToReplace(server);
  const login = await fetchChallenge(context)
    .then(async (challenge) =>
      grant(context, challenge ?? (await credentials.lastChallenge(server)), earlier, openPage),
    )
    .catch((error) => {
      if (error instanceof McpfindError) throw error;
      throw new McpfindError('login_required', `The login to server "${name}" failed: ${explain(error, log)}`);
    });
  await credentials.update(server, async () => login);
  if (grant === authorize && login.renewAt !== undefined && !login.tokens?.refresh_token) {
    log.warn(
      'The issuer gave no refresh token, so this login ends when its token expires. Some providers need ' +
        'oauth.params = { access_type = "offline" }, or "offline_access" in oauth.scopes.',
    );
  }
}
