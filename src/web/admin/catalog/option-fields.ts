import type { TrackedType } from '../../../catalog/catalog.js';
import { COMMON_OPTIONS } from '../../../catalog/type-options.js';
import { parseFlag, splitList } from '../../../config/user-input.js';
import { invalid } from '../../../lib/refusal.js';
import type { OptionSpec, Plugin } from '../../../plugins/plugin.js';
import { field } from '../../pages/forms.js';
import { lines } from './type-totals.js';

/** One option on a type's form. */
export interface OptionField {
  spec: OptionSpec;
  /** The name of its control. Each plugin has controls of its own, so that choosing another loses nothing. */
  input: string;
  /** What the control shows. Of a secret, only what has been typed and not saved. */
  value: string;
  checked: boolean;
  /** Where in the settings it was written, if it was. */
  lockedBy: string | undefined;
  /** What can be done with a saved secret, by the value that `use` takes. Empty if there is none. */
  uses: Record<string, string>;
  use: string;
  /** What would be saved. */
  result: string;
}

/**
 * The fields for a plugin's options, or without one for those that all types have. `type` has what is saved and
 * what is locked, and `posted` is the form once it has been sent.
 */
export function optionFields(type: TrackedType, plugin: Plugin | undefined, posted?: unknown): OptionField[] {
  return (plugin ? (plugin.options ?? []) : COMMON_OPTIONS).map((spec) => {
    const input = plugin ? `${plugin.id}.${spec.name}` : `option.${spec.name}`;
    const lockedBy = type.lockedOptions.get(spec.name);
    const saved = type.storedOptions[spec.name] ?? '';
    const isSecret = spec.kind === 'secret';
    const typed = posted && !lockedBy ? lines(posted, input) : undefined;
    const value = typed ?? (isSecret ? '' : (type.options[spec.name] ?? ''));
    const use = field(posted, `${input}.use`);
    const checked = parseFlag(value) === true;
    let result = typed ?? saved;
    if (isSecret && typed !== undefined) result = secretAfter(saved, typed.trim(), use);
    if (spec.kind === 'flag' && checked === (parseFlag(saved) === true)) result = saved;
    return { spec, input, value, checked, lockedBy, uses: isSecret ? usesOf(spec, saved) : {}, use, result };
  });
}

/** A saved secret cannot be shown, so a rotation must be possible without typing it again. */
function usesOf({ name }: OptionSpec, saved: string): Record<string, string> {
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

function secretAfter(saved: string, typed: string, use: string): string {
  const newer = splitList(saved).at(-1) ?? '';
  if (typed !== '') return use === 'add' && newer ? `${newer},${typed}` : typed;
  if (use === 'remove') return '';
  return use === 'newer' ? newer : saved;
}

/** A user's plugin that lists no options may read any. They are written as lines of NAME=VALUE. */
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
