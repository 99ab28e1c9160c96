import { createInterface } from 'node:readline';
import { logInAndList, logOut } from '../../app/manage/logins.js';
import { loginTargetOf } from '../../config/launch.js';
import { usesClientCredentials } from '../../oauth/context.js';
import { plural } from '../../util/text.js';
import { openInBrowser } from '../browser.js';
import type { CommandContext } from '../context.js';

interface LoginOptions {
  browser: boolean;
  url?: string;
}

/** `mcpfind login` takes the user through a remote server's OAuth login, and then lists the server's tools. */
export async function login(context: CommandContext, { browser, url }: LoginOptions, [name]: string[]): Promise<void> {
  if (url) context.overrides = { wrapped: { name, url } };
  const { terminal } = context;
  const app = await context.app();
  const server = app.resolver.server(name);
  const tools = await logInAndList(app, server, (page, paste) => {
    terminal.print(`Log in at this address:\n\n${page}\n`);
    terminal.printMessage('info', "If the browser ends at a page that doesn't load, paste that page's address here.");
    if (browser) openInBrowser(page);
    createInterface({ input: process.stdin }).on('line', (line) => {
      if (line.trim() && !paste(line))
        terminal.printMessage('warn', 'That address is not from this login. Paste the whole address from the browser.');
    });
  });
  terminal.print(`Logged in to "${server.name}": ${plural(tools, 'tool')}.`);
}

/** `mcpfind logout` deletes the stored OAuth tokens of a remote server. */
export async function logout(
  context: CommandContext,
  { url, user }: { url?: string; user?: string },
  [name]: string[],
): Promise<void> {
  if (url) context.overrides = { wrapped: { name, url } };
  const { server, hadLogin } = await logOut(await context.app(), name, user);
  context.terminal.print(hadLogin ? `Logged out of "${server.name}".` : `There was no login to "${server.name}".`);
  if (usesClientCredentials(loginTargetOf(server.launch)?.oauth))
    context.terminal.print('Its next call gets a new token. To prevent that, remove oauth.grant from its config.');
}
