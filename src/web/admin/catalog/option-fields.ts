import type { TrackedType } from '../../../catalog/catalog.js';
import { syncOptionsOf } from '../../../catalog/sync-options.js';
import { COMMON_OPTIONS } from '../../../catalog/type-options.js';
import { parseFlag, splitList } from '../../../config/user-input.js';
import { invalid } from '../../../lib/refusal.js';
import type { OptionSpec, Plugin } from '../../../plugins/plugin.js';
import { field } from '../../pages/forms.js';
import { multilineField } from './form-input.js';

/** One option on a type's form. */
export interface OptionField {
  spec: OptionSpec;
  /** The input's name. Each plugin has its own inputs, so that choosing another plugin loses nothing typed. */
  input: string;
  /** What the input shows. A saved secret is never shown, nor is a token that was just typed. */
  value: string;
  /** A token was typed, and the form has come back without it. */
  mustBeRetyped: boolean;
  /** It is one of the options that every plugin which can read has. */
  isForSync: boolean;
  checked: boolean;
  /** The setting that fixes this option, if any. */
  lockedBy: string | undefined;
  /** The menu beside a saved secret, as labels by value. Empty if no secret is saved. */
  secretChoices: Record<string, string>;
  secretChoice: string;
  valueToSave: string;
}

/**
 * The fields for a plugin's options or, without a plugin, for the options that all types have. `posted` is the
 * submitted form, if any.
 */
export function optionFields(type: TrackedType, plugin: Plugin | undefined, posted?: unknown): OptionField[] {
  const forSync = syncOptionsOf(plugin);
  return (plugin ? [...(plugin.options ?? []), ...forSync] : COMMON_OPTIONS).map((spec) => {
    const isForSync = forSync.includes(spec);
    const input = inputName(plugin, spec);
    const lockedBy = type.lockedOptions.get(spec.name);
    const saved = type.storedOptions[spec.name] ?? '';
    const isSecret = spec.kind === 'secret';
    const typed = posted && !lockedBy ? multilineField(posted, input) : undefined;
    const value = typed ?? (isSecret ? '' : (type.options[spec.name] ?? ''));
    const isToken = isSecret && isForSync;
    const secretChoice = field(posted, `${input}.use`);
    const checked = parseFlag(value) === true;
    let valueToSave = typed ?? saved;
    if (isSecret && typed !== undefined) valueToSave = secretToSave(saved, typed.trim(), secretChoice);
    // An unchanged checkbox keeps the saved spelling of its value.
    if (spec.kind === 'flag' && checked === (parseFlag(saved) === true)) valueToSave = saved;
    return {
      spec,
      input,
      value: isToken ? '' : value,
      mustBeRetyped: isToken && value !== '',
      isForSync,
      checked,
      lockedBy,
      secretChoices: isSecret ? secretChoices(spec, saved) : {},
      secretChoice,
      valueToSave,
    };
  });
}

/** The checkboxes that start ticked for a new type, as a form would post them. */
export function recommendedFlags(plugins: readonly Plugin[]): Record<string, string> {
  return Object.fromEntries(
    plugins.flatMap((plugin) =>
      (plugin.options ?? [])
        .filter((spec) => spec.recommended)
        .map((spec) => [inputName(plugin, spec), 'yes']),
    ),
  );
}

function inputName(plugin: Plugin | undefined, spec: OptionSpec): string {
  return `${plugin?.id ?? 'option'}.${spec.name}`;
}

/** A saved secret cannot be shown, so a rotation must be possible without typing it again. */
function secretChoices({ name }: OptionSpec, saved: string): Record<string, string> {
  if (saved === '') return {};
  const rotates = name === 'secret';
  const two = rotates && splitList(saved).length > 1;
  return {
    keep: `Keep ${two ? 'both' : 'it'} unless a new one is given`,
    ...(rotates && { add: `Accept the new one beside the ${two ? 'newer' : 'saved'} one` }),
    ...(two && { newer: 'Keep only the newer one' }),
    remove: two ? 'Remove both' : 'Remove it',
  };
}

function secretToSave(saved: string, typed: string, secretChoice: string): string {
  const newer = splitList(saved).at(-1) ?? '';
  if (typed !== '') return secretChoice === 'add' && newer ? `${newer},${typed}` : typed;
  if (secretChoice === 'remove') return '';
  return secretChoice === 'newer' ? newer : saved;
}

/** A custom plugin that declares no options may read any, so the form takes them as lines of NAME=VALUE. */
export function parseOptionLines(text: string): Record<string, string> {
  const written = text.split('\n').filter((line) => line.trim() !== '');
  return Object.fromEntries(
    written.map((line, index) => {
      const [, name, value = ''] = /^\s*([^=\s]+)\s*=(.*)$/.exec(line) ?? [];
      if (!name) throw invalid(`Line ${index + 1} of the plugin's options must be written as NAME=VALUE.`);
      return [name, value];
    }),
  );
}
