import { type Migration, migrateState } from '../../app/migrate-state.js';
import { McpfindError } from '../../errors/error.js';
import { formatNumber, oneLine, plural } from '../../util/text.js';
import type { CommandContext } from '../context.js';
import { Page } from '../views/page.js';

const NAME_IT = 'Name the database with --to postgres://USER@HOST/NAME.';

const TITLES: Record<keyof Migration['copied'], string> = {
  usage: 'rows of usage history',
  choices: 'learned choices',
  pins: 'pinned tool definitions',
  events: 'lines of the call log',
  results: 'stored results',
  logins: 'OAuth logins',
};

function show(page: Page, { source, copied, left }: Migration): void {
  page.heading('Added to PostgreSQL', source ?? 'this machine has no state.db');
  for (const [kind, count] of Object.entries(copied))
    page.item(`${formatNumber(count).padStart(9)}  `, TITLES[kind as keyof typeof TITLES]);
  if (left.configs.length === 0 && left.logins === 0) return;
  page.heading('Not copied');
  for (const { scope, rows } of left.configs)
    page.item('  ', `${plural(rows, 'row')} of another config: ${oneLine(scope) || 'none'}`);
  if (left.logins > 0) page.item('  ', `${plural(left.logins, 'login')} of other configs, or of removed servers`);
  page.say('\nThey stay on this machine. To copy them too, run this again with --config FILE, or with --all.');
}

/** `mcpfind migrate` copies the state from SQLite to PostgreSQL. */
export async function migrate(
  context: CommandContext,
  { to, all = false }: { to?: string; all?: boolean },
): Promise<void> {
  // A shell passes an empty text for a variable that is not set.
  if (to === '') throw new McpfindError('invalid_input', `--to is empty. ${NAME_IT}`);
  if (to !== undefined) context.overrides = { proxy: { database_url: to } };
  const { database } = context.config().current;
  if (!database) throw new McpfindError('invalid_input', NAME_IT);
  // A failure to connect ends the command with an error, so a warning would only repeat it.
  context.hidesWarnings = true;
  const migration = await migrateState(context.request(), { database, all, log: context.log });
  context.output(migration, () => show(new Page(context.terminal), migration));
}
