import { escapeReferences } from '../../config/clients/placeholders.js';
import { numbered, oneLine, truncate } from '../../util/text.js';
import type { RequiredValue } from '../add/proposal.js';
import type { Input, Variable } from './api.js';

const MAX_DESCRIPTION = 200;
/** Some publishers write `${name}` for `{name}`. The capture group puts each name at an odd index of `split`. */
const PLACEHOLDER = /(\$*\{[\w.-]+\})/;

/** Turns the inputs of a registry's entry into text for the config, and collects the values to ask the user for. */
export class Inputs {
  private readonly byName = new Map<string, RequiredValue>();

  get needs(): RequiredValue[] {
    return [...this.byName.values()];
  }

  /** Fills in the `{variables}` of a text. Returns undefined for an optional text that lacks a value. */
  template(text: string, { variables = {}, isRequired, isSecret }: Partial<Input>): string | undefined {
    const declared = new Map(Object.entries(variables).filter(([name]) => name));
    const parts = text.split(PLACEHOLDER).map((part, at) => {
      const name = at % 2 === 1 ? part.replace(/[${}]/g, '') : '';
      // A secret such as "Bearer {key}" often lacks the declaration of its variable, and is useless as it stands.
      const variable: Partial<Variable> | undefined = declared.get(name) ?? (name && isSecret ? {} : undefined);
      if (!variable) return part;
      const isNeeded = variable.isRequired || (isRequired && variable.default === undefined);
      const settled = variable.value ?? (isNeeded ? undefined : variable.default);
      return settled ?? (isNeeded ? { ...variable, name, isSecret: variable.isSecret ?? isSecret } : undefined);
    });
    if (parts.includes(undefined)) return undefined;
    // Neighbouring parts are escaped together, because "$" and "{NAME}" would join into a reference.
    let [result, literal] = ['', ''];
    for (const part of parts) {
      if (typeof part !== 'object') literal += part;
      else [result, literal] = [result + escapeReferences(literal.replace(/\$+$/, '')) + this.ask(part.name, part), ''];
    }
    return result + escapeReferences(literal);
  }

  /** The environment variables or the headers that have a value. */
  table(inputs: Input[]): Record<string, string> {
    const entries = inputs.map((input) => [input.name, this.valueOf(input)]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  /** The words that a list of arguments adds to the command line. */
  words(inputs: Input[]): string[] {
    return inputs.flatMap((input, at) => {
      const flag = input.type === 'named' && input.name ? [escapeReferences(input.name)] : [];
      if (isSwitch(input)) return flag;
      // Some entries write a flag and its value as two positional arguments. Alone, the flag would take the next word.
      const followsFlag = input.type !== 'named' && input.value !== undefined && isPositionalFlag(inputs[at - 1]);
      const value = this.valueOf(followsFlag ? { ...input, isRequired: true } : input);
      return value === undefined ? [] : [...flag, value];
    });
  }

  private valueOf(input: Input): string | undefined {
    if (input.value !== undefined) return this.template(input.value, input);
    if (input.isRequired) return this.ask(input.name ?? input.valueHint ?? 'argument', input);
    return input.default ? escapeReferences(input.default) : undefined;
  }

  /** Notes that the user must supply a value, and returns the reference that stands for it. */
  private ask(name: string, input: Partial<Variable>): string {
    const usual = /^[A-Z_][A-Z\d_]*$/.test(name) ? name : name.replace(/^-+/, '').replace(/\W/g, '_').toUpperCase();
    const isTaken = (other: string): boolean => this.needs.some(({ variable }) => variable === other);
    const earlier = this.byName.get(name);
    const variable = earlier?.variable ?? numbered(usual || 'VALUE', '_', isTaken);
    const example = input.placeholder ? ` (such as ${input.placeholder})` : '';
    const choices = input.choices?.length ? input.choices : input.format === 'boolean' ? ['true', 'false'] : undefined;
    this.byName.set(name, {
      variable,
      what: truncate(oneLine((input.description || name) + example), MAX_DESCRIPTION),
      isPlain: !input.isSecret && (earlier?.isPlain ?? true),
      isPath: input.format === 'filepath' && !input.isSecret,
      default: input.default || undefined,
      choices,
    });
    return `\${${variable}}`;
  }
}

const isPositionalFlag = (input?: Input): boolean =>
  input?.type !== 'named' && /^--?\w[\w-]*$/.test(input?.value ?? '');

/** Whether a named argument is a flag without a value. The API has no field for that, so nothing may hint at a value. */
function isSwitch({ type, value, format, isRequired, ...input }: Input): boolean {
  if (type !== 'named' || value !== undefined || input.default !== undefined) return false;
  if (format === 'boolean') return Boolean(isRequired);
  return !(format || input.description || input.valueHint || input.placeholder || input.isSecret || input.choices[0]);
}
