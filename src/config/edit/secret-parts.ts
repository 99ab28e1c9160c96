// Decides which parts of a value an editor must not see. That is whatever would be moved to the `.env`, and also what
// the log would hide, unless it is an ordinary word. A needless mask costs little, since the user can type over it.

import type { ServerDraft } from '../clients/entry.js';
import { authSchema, keySchema, oauthSchema, profileSchema, proxySchema, serverSchema } from '../schema.js';
import { secretsInArguments, secretsInUrl } from '../secrets.js';
import { extractSecrets, REFERENCE, SECRET_NAME } from './secrets.js';

const SCHEMAS = [proxySchema, serverSchema, oauthSchema, keySchema, authSchema, profileSchema];
/** A rule's `value` is not among these, since a header or a variable of that name may hold a secret. */
const SETTINGS = new Set([...SCHEMAS.flatMap(({ shape }) => Object.keys(shape)), 'claim']);
const ORDINARY = /^.{0,7}$|^[a-z]{0,12}$|^(?:[/~.]|[a-z]:[/\\])|:\/\/|\$\{/i;
/** The name of a variable that only says where a secret is. */
const LOCATION = /(file|path|dir|url|credentials)$/i;
/** Only this many earlier arguments are looked at, so that a long list is masked quickly. */
const CONTEXT_ARGUMENTS = 20;

function extractedFrom(draft: ServerDraft): string[] {
  const found: string[] = [];
  extractSecrets(draft, (_hint, secret) => {
    found.push(secret);
    return '';
  });
  return found;
}

const isUnusual = (part: string): boolean => !ORDINARY.test(part);

const inUrl = (value: string): string[] =>
  secretsInUrl(value).filter((part) => isUnusual(part) && /\d/.test(part) && value.includes(part));

/** The text around a value's references, without a first word such as "Bearer". */
const literalParts = (value: string): string[] =>
  value
    .replace(/^(Bearer|Basic|token) /i, '')
    .split(REFERENCE)
    .filter((part, at) => at % 2 === 0 && /\w/.test(part) && !/^(true|false|\d{1,5})$|\$\{/i.test(part));

/** For a setting, a variable or a header. */
export function partsOfSetting(name: string, value: string): string[] {
  // A command or a list of arguments may have been written as one text.
  const words = /^(command|args)$/i.test(name) ? value.split(/\s+/) : [];
  const found = [...extractedFrom({ env: { [name]: value }, args: words }), ...inUrl(value)];
  if (SETTINGS.has(name) || value.includes('://')) return found;
  if (SECRET_NAME.test(name) && !LOCATION.test(name)) return [...found, ...literalParts(value)];
  return isUnusual(value) ? [value] : found;
}

/** For an item of a list, or a word without a name. `isArgument` says that the list is a program's arguments. */
export function partsOfArgument(value: string, earlier: string[], isArgument: boolean): string[] {
  const before = earlier.slice(-CONTEXT_ARGUMENTS);
  const added = (find: (args: string[]) => string[]): string[] => find([...before, value]).slice(find(before).length);
  const flag = /^(-+[\w-]+)=/.exec(value)?.[1] ?? before.at(-1) ?? '';
  const isNamedSecret = /^-/.test(flag) && (SECRET_NAME.test(flag) || flag === '-p') && !LOCATION.test(flag);
  const isSecret = (part: string): boolean =>
    isNamedSecret || value.startsWith('-p')
      ? /[a-z]/i.test(part) && !part.includes('${')
      : isUnusual(part) && /[\d:@]/.test(part);
  return [
    ...added((args) => extractedFrom({ args })),
    ...(/\s/.test(value) ? extractedFrom({ args: value.split(/\s+/) }) : []),
    ...(isArgument ? added(secretsInArguments).filter((part) => isSecret(part) && value.includes(part)) : []),
  ];
}
