import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { DashboardHost } from '../../dashboard/context.js';
import { dashboardApi, dashboardFile, redirectToDashboard } from '../../dashboard/routes.js';
import { McpfindError } from '../../errors/error.js';
import { authenticate, checkHostAndOrigin } from '../../http/guard.js';
import { listen } from '../../http/listener.js';
import { openInBrowser } from '../browser.js';
import type { CommandContext } from '../context.js';

const HOST = '127.0.0.1';
/** The config's `allowed_hosts` and `allowed_origins` are for a gateway. This listener serves only the local user. */
const LOCAL_ONLY = { allowed_hosts: [], allowed_origins: [] };

const randomToken = (): string => randomBytes(24).toString('base64url');

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new McpfindError('invalid_input', '--port takes a number up to 65535, such as 7070.');
}

async function serve(context: CommandContext, host: DashboardHost, port: number, opensBrowser: boolean): Promise<void> {
  const { log, signal, terminal } = context;
  const token = randomToken();
  // The browser's URL ends up in its command line and its history. So the browser gets a ticket that works only once,
  // and exchanges it for the real token.
  const ticket = { token: randomToken() };
  const credentials = new Set([{ token }, ticket]);
  log.addSecrets([token, ticket.token]);
  const listener = await listen({ host: HOST, port }, log, async (incoming) => {
    checkHostAndOrigin(incoming, HOST, LOCAL_ONLY);
    const file = incoming.url.pathname === '/' ? redirectToDashboard() : dashboardFile(incoming);
    if (file) return file;
    const isByTicket = authenticate(incoming, [...credentials]) === ticket;
    if (isByTicket) credentials.delete(ticket);
    const response = await dashboardApi(incoming, host);
    if (isByTicket) incoming.out.setHeader('mcpfind-token', token);
    return response;
  });

  // The token goes into the URL's fragment, which a browser never sends to a server.
  const address = `${listener.origin}/dashboard/#token=`;
  terminal.print(address + token);
  terminal.printMessage('info', 'The dashboard is at that address until you press Ctrl-C.');
  if (opensBrowser) openInBrowser(address + ticket.token);
  if (!signal.aborted) await once(signal, 'abort');
  listener.close();
}

/** `mcpfind dashboard` serves the dashboard on loopback, protected by a token that is valid until the command ends. */
export async function dashboard(context: CommandContext, options: { port?: string; browser: boolean }): Promise<void> {
  const port = parsePort(options.port ?? '0');
  const request = { ...context.request(), mayBeMissing: true };
  await context.withAppRegistry(undefined, async (registry) => {
    // This lease is never released, so that the app keeps following the config between requests.
    registry.lease(request);
    await serve(context, { registry, request }, port, options.browser);
  });
}
