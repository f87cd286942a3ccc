import type { RawSetting } from '../config/layers.js';
import { looksLikeList, splitPatterns } from '../json/path-pattern.js';
import type { Options } from '../plugins/plugin.js';

// `/a; /b` is a valid pattern, for a key named "a; ". Taken as that, it silently matches neither /a nor /b.

/** The options whose values are lists of paths. */
export const PATH_OPTIONS: readonly string[] = ['title', 'ignore', 'redact'];

/** A sentence for each pattern that seems to lack a comma. `subject` starts it. */
export function missingCommas(subject: string, patterns: readonly string[]): string[] {
  return patterns
    .filter(looksLikeList)
    .map(
      (pattern) =>
        `${subject} has "${pattern}", which is read as one path. Separate paths with a comma, and start each with a slash.`,
    );
}

/** The same for a type's options. Patterns that are also in `accepted` are passed over. */
export function missingCommasInOptions(options: Options, accepted: Options = {}): string[] {
  return PATH_OPTIONS.flatMap((name) => {
    const known = splitPatterns(accepted[name] ?? '');
    const patterns = splitPatterns(options[name] ?? '').filter((pattern) => !known.includes(pattern));
    return missingCommas(`The option ${name}`, patterns);
  });
}

/** The same for a setting. In a config file, a semicolon also turns the rest of the list into a comment. */
export function missingCommasInSetting({ name, value, origin, comment = '' }: RawSetting): string[] {
  const subject = `The setting ${name} (${origin})`;
  const warnings = missingCommas(subject, splitPatterns(value));
  if (/^;\s*\//.test(comment))
    warnings.push(`${subject} ends before "${comment}", which is a comment. Separate paths with a comma.`);
  return warnings;
}
