import { loginTargetOf, type OpenApiLaunch } from '../../config/launch.js';
import { McpfindError } from '../../errors/error.js';
import type { Credentials } from '../../oauth/credentials.js';
import type { DeclaredEndpoints } from '../../oauth/declared.js';
import type { TokenManager } from '../../oauth/token-manager.js';
import type { BackendContext } from '../backend.js';

/** The OAuth login of an API. Most APIs have none, so its code is loaded only for a request that needs it. */
export class ApiLogin {
  constructor(
    private readonly context: BackendContext,
    private readonly credentials: Credentials,
    private readonly declared?: DeclaredEndpoints,
  ) {}

  /** Returns undefined if the request is to be sent without a token. */
  async tokensFor(url: URL, headers: Headers): Promise<TokenManager | undefined> {
    const { server, log } = this.context;
    const isConfigured = Boolean((server.launch as OpenApiLaunch).oauth);
    if (headers.has('authorization') || !(isConfigured || (await this.credentials.read(server))?.tokens))
      return undefined;
    const target = loginTargetOf(server.launch);
    if (!target || new URL(target.url).origin !== url.origin) {
      const problem = `Server "${server.name}" has "oauth", but no base_url, so nothing was sent.`;
      throw new McpfindError('config', `${problem} Set base_url to the address that may receive its tokens.`);
    }
    const { TokenManager } = await import('../../oauth/token-manager.js');
    return new TokenManager(server, this.credentials, log, this.declared);
  }
}
