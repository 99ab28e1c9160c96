import * as z from 'zod';
import { McpfindError } from '../../errors/error.js';
import { didYouMean } from '../../errors/nearest.js';
import { isObject, type JsonObject, mapValues } from '../../util/objects.js';
import { quoted } from '../../util/text.js';
import { findServerTable, projectOf, readClientServers } from '../clients/server-table.js';
import { problemOf } from '../inline-tools.js';
import { KIND_KEYS } from '../launch.js';
import {
  type AuthEntry,
  authSchema,
  type InlineTool,
  inlineToolSchema,
  type KeyEntry,
  keySchema,
  type ProfileEntry,
  type ProxySettings,
  profileSchema,
  proxySchema,
  ruleSchema,
  type ServerEntry,
  serverSchema,
} from '../schema.js';
import { correctTable, innerType, toTableList, withKnownKeys } from './near-misses.js';
import { looksLikeJson, readLenientJson, readLenientToml } from './syntax.js';

/** The validated content of one config file. Its variables and paths are still as they were written. */
export interface ConfigFile {
  /** Only the keys that the file sets, so that layers can merge. */
  proxy: Partial<ProxySettings>;
  servers: ServerEntry[];
  keys: KeyEntry[];
  auth?: AuthEntry;
  profiles: Record<string, ProfileEntry>;
  warnings: string[];
}

const MAX_SERVERS = 5000;
const SECTIONS = ['proxy', 'servers', 'keys', 'auth', 'profiles'];

/** The keys that lead to a value. A number is the position of an entry in a section such as `servers`. */
type Place = (string | number)[];

/** Receives each warning and the first error, with the place that they are about. */
export type OnProblem = (level: 'error' | 'warning', problem: string, place: Place) => void;

/** Validates the sections of one file. It throws at the first error, and collects warnings. */
class Validator {
  readonly warnings: string[] = [];

  /** The section or entry that is being validated. */
  private place: Place = [];

  constructor(
    private readonly path: string,
    private readonly onProblem?: OnProblem,
  ) {}

  fail(problem: string, within: Place = []): never {
    this.onProblem?.('error', problem, [...this.place, ...within]);
    throw new McpfindError('config', `${this.path}: ${problem}`);
  }

  warnOfUnknown(table: JsonObject, known: string[], label: string, within: Place = []): void {
    for (const key of Object.keys(table).filter((key) => !known.includes(key))) {
      const problem = `unknown key "${key}" ${label} is ignored.${didYouMean(key, known) || ' Delete it.'}`;
      this.onProblem?.('warning', problem, [...this.place, ...within, key]);
      this.warnings.push(`${this.path}: ${problem}`);
    }
  }

  table<Schema extends z.ZodObject>(schema: Schema, table: JsonObject, label: string): z.output<Schema> {
    this.warnOfUnknown(table, Object.keys(schema.shape), `in ${label}`);
    for (const [key, field] of Object.entries(schema.shape)) {
      const inner = innerType(field);
      if (inner instanceof z.ZodObject && isObject(table[key])) {
        this.warnOfUnknown(table[key], Object.keys(inner.shape), `in ${key} of ${label}`, [key]);
      }
    }
    const parsed = schema.safeParse(table);
    if (parsed.success) return parsed.data;
    const [issue] = parsed.error.issues;
    return this.fail(`${issue?.path.join('.')} in ${label} must be ${issue?.message}.`, issue?.path.map(String));
  }

  server(written: unknown, position: number): ServerEntry {
    this.place = ['servers', position];
    if (!isObject(written)) this.fail(`server ${position + 1} must be a table. Start each one with [[servers]].`);
    const table = correctTable(written, serverSchema);
    const label = typeof table.name === 'string' ? `server ${quoted(table.name)}` : `server ${position + 1}`;
    if (Array.isArray(table.tools)) table.tools = this.inlineTools(table.tools, label, position);
    const entry = this.table(serverSchema, table, label);
    const [kind, other] = KIND_KEYS.filter((key) => entry[key]);
    if (other) {
      const fix = kind === 'url' ? "Put the API's address into base_url." : 'Keep one.';
      this.fail(`${label} has both "${kind}" and "${other}". ${fix}`);
    }
    if (kind === 'tools' && !entry.base_url)
      this.fail(`${label} has tools, but no base_url. Add the API's address above its first [[servers.tools]].`);
    if (!kind) {
      const misspelt = Object.keys(table).filter((key) => didYouMean(key, [...KIND_KEYS]));
      const hint = misspelt.length > 0 ? ` Is "${misspelt[0]}" misspelt?` : '';
      this.fail(`${label} needs a command, such as command = "npx", or a url.${hint}`);
    }
    return entry;
  }

  private inlineTools(tables: unknown[], server: string, position: number): InlineTool[] {
    const tools = tables.map((table, at) => {
      if (!isObject(table)) this.fail(`tools in ${server} must be tables that each start with [[servers.tools]].`);
      const label = `tool ${typeof table.name === 'string' ? quoted(table.name) : at + 1} of ${server}`;
      const tool = this.strictTable(inlineToolSchema, table, label, ['servers', position, 'tools', at]);
      const problem = problemOf(tool);
      return problem ? this.fail(`${label} ${problem}`) : tool;
    });
    this.place = ['servers', position];
    const repeated = tools.find(({ name }, at) => tools.findIndex((tool) => tool.name === name) < at);
    if (repeated) this.fail(`two tools of ${server} are named ${quoted(repeated.name)}. Rename one.`);
    return tools;
  }

  servers(tables: unknown): ServerEntry[] {
    this.place = ['servers'];
    if (!Array.isArray(tables)) this.fail('start each server with [[servers]], in double brackets.');
    if (tables.length > MAX_SERVERS) this.fail(`there are more than ${MAX_SERVERS} servers. Split the file.`);
    return this.unique(
      'servers',
      tables.map((table, position) => this.server(table, position)),
    );
  }

  keys(tables: unknown): KeyEntry[] {
    this.place = ['keys'];
    if (!Array.isArray(tables) || !tables.every(isObject))
      this.fail('start each key with [[keys]], in double brackets.');
    return this.unique(
      'keys',
      tables.map((table, at) => this.strictTable(keySchema, table, `key ${at + 1}`, ['keys', at])),
    );
  }

  auth(written: unknown): AuthEntry {
    this.place = ['auth'];
    if (!isObject(written)) this.fail('start the sign-in settings with [auth], in single brackets.');
    const { rules: tables = [], ...settings } = withKnownKeys(written, ['rules']);
    if (!Array.isArray(tables) || !tables.every(isObject))
      this.fail('start each rule with [[auth.rules]], in double brackets.', ['rules']);
    return {
      ...this.strictTable(authSchema, settings, '[auth]', ['auth']),
      rules: tables.map((table, at) =>
        this.strictTable(ruleSchema, table, `rule ${at + 1} of [auth]`, ['auth', 'rules', at]),
      ),
    };
  }

  profiles(tables: unknown): Record<string, ProfileEntry> {
    this.place = ['profiles'];
    if (!isObject(tables) || !Object.values(tables).every(isObject))
      this.fail('start each profile with [profiles.NAME].');
    return mapValues(tables, (table, name) =>
      this.strictTable(profileSchema, table as JsonObject, `profile "${name}"`, ['profiles', name]),
    );
  }

  /** Validates a table in which an unknown setting is an error, because it may be a misspelt restriction. */
  private strictTable<Schema extends z.ZodObject>(
    schema: Schema,
    written: JsonObject,
    label: string,
    place: Place,
  ): z.output<Schema> {
    this.place = place;
    const [table, known] = [correctTable(written, schema), Object.keys(schema.shape)];
    const unknown = Object.keys(table).find((key) => !known.includes(key));
    if (unknown)
      this.fail(
        `${label} has the unknown key "${unknown}".${didYouMean(unknown, known)} It takes: ${known.join(', ')}.`,
        [unknown],
      );
    return this.table(schema, table, label);
  }

  private unique<Entry extends { name: string }>(what: string, entries: Entry[]): Entry[] {
    const names = new Set<string>();
    for (const [position, { name }] of entries.entries()) {
      this.place = [what, position];
      if (names.has(name)) this.fail(`two ${what} are named "${name}". Rename one.`, ['name']);
      names.add(name);
    }
    return entries;
  }

  proxy(written: unknown): Partial<ProxySettings> {
    this.place = ['proxy'];
    if (!isObject(written)) this.fail('start the settings with [proxy], in single brackets.');
    const table = correctTable(written, proxySchema);
    const settings = Object.entries(this.table(proxySchema, table, '[proxy]'));
    return Object.fromEntries(settings.filter(([key]) => key in table));
  }
}

/** Reads the servers from a client's JSON file, and ignores the file's other settings. */
function parseClientJson(text: string, path: string): ConfigFile {
  const validator: Validator = new Validator(path);
  const table = findServerTable(readLenientJson(text, path));
  if (!table) validator.fail('there is no "mcpServers" object in it. Name a file that has one, or an mcpfind.toml.');
  const { servers, leftOut } = readClientServers(table, projectOf(path));
  const fix = 'Fix the entry, or define the server in an mcpfind.toml.';
  const warnings = leftOut.map(({ name, reason }) => `${path}: server "${name}" is left out: ${reason}. ${fix}`);
  // As in the clients themselves, one invalid entry doesn't keep the others from working.
  const valid = servers.filter((server, position) => {
    try {
      return new Validator(path).server(server, position);
    } catch (error) {
      if (!(error instanceof McpfindError)) throw error;
      warnings.push(`${error.message} Until then, that server is left out.`);
      return false;
    }
  });
  return { proxy: {}, keys: [], profiles: {}, servers: validator.servers(valid), warnings };
}

/** Parses and validates the text of an `mcpfind.toml`, or of a client's JSON file. */
export function parseConfigFile(text: string, path: string, onProblem?: OnProblem): ConfigFile {
  if (looksLikeJson(text)) return parseClientJson(text, path);
  const document = withKnownKeys(readLenientToml(text, path), SECTIONS);
  const { proxy = {}, servers = [], keys = [], auth, profiles = {} } = document;
  const validator = new Validator(path, onProblem);
  validator.warnOfUnknown(document, SECTIONS, 'at the top');
  if (!text.trim()) validator.warnings.push(`${path} is empty. If it had servers, restore it. "mcpfind add" adds one.`);
  return {
    proxy: validator.proxy(proxy),
    servers: validator.servers(toTableList(servers)),
    keys: validator.keys(toTableList(keys)),
    auth: auth === undefined ? undefined : validator.auth(auth),
    profiles: validator.profiles(profiles),
    warnings: validator.warnings,
  };
}
