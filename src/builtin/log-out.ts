import { serverFor } from '../config/server.js';
import { throwInvalidInput } from '../errors/error.js';
import { textResult } from '../protocol/mcp.js';
import type { BuiltinTool } from './tool.js';

export const logOut: BuiltinTool<{ server: string }> = {
  definition: {
    name: 'log_out',
    description:
      "Log the user out of their own account at one MCP server. The server's next call gives a link to log in.",
    inputSchema: { type: 'object', properties: { server: { type: 'string' } }, required: ['server'] },
  },
  async run({ server: name }, { resolver, pool }, { peer }) {
    const server = serverFor(resolver.server(name), peer.key);
    if (!server.user)
      throwInvalidInput(`Server "${name}" has no login for each user, so only an admin can log it out.`);
    const hadLogin = await pool.users?.logOut(server);
    return textResult(hadLogin ? `Logged out of server "${name}".` : `There was no login to server "${name}".`);
  },
};
