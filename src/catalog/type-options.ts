import { envVariableName } from '../config/layers.js';
import type { Settings } from '../config/settings.js';
import { didYouMean, parseFlag, splitList } from '../config/user-input.js';
import { PathPatterns } from '../json/path-pattern.js';
import { toPointer } from '../json/pointer.js';
import { invalid, messageOf } from '../lib/refusal.js';
import type { OptionSpec, Options, Plugin } from '../plugins/plugin.js';
import { missingCommasInSetting, PATH_OPTIONS } from './missing-commas.js';
import { syncOptionsOf } from './sync-options.js';

function checkCount(value: string): void {
  if (!/^[1-9]\d{0,8}$/.test(value)) throw invalid(`It must be a whole number from 1 up, not "${value}".`);
}

/** A list of path patterns. `none` lets a type do without its plugin's default. */
export function parsePatterns(value: string): PathPatterns {
  return PathPatterns.parse(value.toLowerCase() === 'none' ? '' : value);
}

/** Reads the `title` option: pointers separated by commas, or one dotted path such as `name` or `$.attributes.name`. */
export function parseTitlePaths(option: string): readonly string[] {
  if (!/^(?:\$\.)?[\w-]+(?:\.[\w-]+)*$/.test(option)) return PathPatterns.parse(option, 'The path').patterns;
  return [toPointer(option.replace(/^\$\./, '').split('.'))];
}

/** The options that every type has, whatever its plugin. */
export const COMMON_OPTIONS: readonly OptionSpec[] = [
  {
    name: 'title',
    help: "Where in the data an object's title is. Without this, it is guessed.",
    example: '/attributes/headline',
    check: parseTitlePaths,
  },
  {
    name: 'ignore',
    help: 'Paths whose changes are hidden until asked for, with commas, or "none". They replace the plugin\'s own.',
    example: '/updated_at, /**/etag',
    check: parsePatterns,
  },
  {
    name: 'redact',
    help: 'Paths whose values are never stored, with commas. The history still shows when one changed.',
    example: '/**/password',
    check: parsePatterns,
  },
  {
    name: 'array_keys',
    help: 'Names of the fields that identify the items of a list, with commas. Without this, they are found from the data.',
    example: 'sku, UniqueId',
    check(value): void {
      const path = splitList(value).find((name) => /^(?:\/|\$\.)/.test(name));
      if (path) throw invalid(`It takes the names of fields, such as sku, and "${path}" is a path.`);
    },
  },
  {
    name: 'secret',
    kind: 'secret',
    help: "The sender's signing secret. With one, every delivery must be signed. During a rotation, give two with a comma.",
    check(value): void {
      if (![1, 2].includes(splitList(value).length))
        throw invalid('It takes one secret, or two with a comma between. Choose secrets without a comma.');
    },
  },
  { name: 'require_key', kind: 'flag', help: 'Ask for an API key as well as the signature.' },
  {
    name: 'key_in_url',
    kind: 'flag',
    help: 'Accept the API key as ?access_token= in the URL, where proxies may log it.',
  },
  {
    name: 'success_status',
    help: 'The status of the reply to a recorded delivery: 201, or 200 for a sender that retries anything else.',
    check(value): void {
      if (value !== '200' && value !== '201') throw invalid(`It must be 200 or 201, not "${value}".`);
    },
  },
  {
    name: 'retain_days',
    help: 'Prune versions older than this many days. With retain_versions too, a version stays if either keeps it.',
    check: checkCount,
  },
  {
    name: 'retain_versions',
    help: 'Prune all but this many of the newest versions of each object. With retain_days too, a version stays if either keeps it.',
    check: checkCount,
  },
];

/**
 * The secrets that a delivery may be signed with. A comma may separate two secrets or be part of one, so both
 * count.
 */
export function secretsOf({ secret = '' }: Options): string[] {
  return [...new Set([...splitList(secret), secret])].filter(Boolean);
}

/** What to tell someone who has just saved a `secret` option, if it was read as two. */
export function twoSecretsNotice(secret = ''): string | undefined {
  if (splitList(secret).length < 2) return undefined;
  return 'Two secrets were saved, and either can sign a delivery. If it is one secret with a comma, it works too, but one without is safer.';
}

export function optionSpecsOf(plugin: Plugin | undefined): readonly OptionSpec[] {
  return [...(plugin?.options ?? []), ...syncOptionsOf(plugin), ...COMMON_OPTIONS];
}

/** The options without which a type refuses deliveries. */
export function missingOptions({
  plugin,
  options,
}: {
  plugin: Plugin | undefined;
  options: Options;
}): OptionSpec[] {
  return (plugin?.options ?? []).filter(({ name, required }) => required && !options[name]);
}

/** One sentence for each option that is unknown or has a bad value. */
export function optionProblems(options: Options, plugin: Plugin | undefined): string[] {
  const specs = optionSpecsOf(plugin);
  const names = specs.map((spec) => spec.name);
  return Object.entries(options).flatMap(([name, value = '']) => {
    const spec = specs.find((each) => each.name === name);
    if (spec) return valueProblem(spec, value, `The option ${name}`) ?? [];
    // A user's plugin that lists no options may read any.
    if (plugin && !plugin.options) return [];
    return `The option ${name} is unknown.${didYouMean(name, names)} The options are ${names.join(', ')}.`;
  });
}

/** Refuses a bad `chronicle.plugin.*` setting, and returns a warning for each that names no option or lacks a comma. */
export function checkOptionSettings(settings: Settings, plugins: readonly Plugin[]): string[] {
  const specs = allSpecs(plugins);
  const warnings: string[] = [];
  for (const setting of settings.typeOptions()) {
    const { name, value, origin } = setting;
    const fitting = specsFitting(name, specs);
    // Which plugin a key is meant for is not known here, so a value is bad only if no plugin takes it.
    const problems = fitting.map((spec) => valueProblem(spec, value, `${name} (${origin})`));
    if (problems.length > 0 && !problems.includes(undefined)) throw invalid(problems[0] as string);
    if (fitting.some((spec) => PATH_OPTIONS.includes(spec.name)))
      warnings.push(...missingCommasInSetting(setting));
    if (fitting.length === 0 && plugins.every((plugin) => plugin.options)) {
      const hint = didYouMean(
        name.slice(name.lastIndexOf('.') + 1),
        specs.map((spec) => spec.name),
      );
      warnings.push(`The setting ${name} names no option and has no effect.${hint}`);
    }
  }
  return warnings;
}

/** Whether a `chronicle.plugin.*` setting is known not to be a secret, whichever plugin it is meant for. */
export function isPlainSetting(name: string, plugins: readonly Plugin[]): boolean {
  const fitting = specsFitting(name, allSpecs(plugins));
  if (fitting.some(({ kind }) => kind === 'secret') || /(?:secret|token|password|api_?key)$/i.test(name))
    return false;
  // A plugin that lists no options may keep a secret under a name that another plugin uses.
  return fitting.some((spec) => COMMON_OPTIONS.includes(spec) || plugins.every((plugin) => plugin.options));
}

function allSpecs(plugins: readonly Plugin[]): OptionSpec[] {
  return [
    ...COMMON_OPTIONS,
    ...plugins.flatMap((plugin) => [...(plugin.options ?? []), ...syncOptionsOf(plugin)]),
  ];
}

/** The options that a setting's key or variable may mean. */
function specsFitting(name: string, specs: readonly OptionSpec[]): OptionSpec[] {
  return specs.filter((spec) =>
    name.endsWith(name.includes('.') ? `.${spec.name}` : `_${envVariableName(spec.name)}`),
  );
}

function valueProblem(spec: OptionSpec, value: string, subject: string): string | undefined {
  if (spec.kind === 'flag' && parseFlag(value) === undefined)
    return `${subject} must be yes or no, not "${value}".`;
  try {
    spec.check?.(value);
    return undefined;
  } catch (error) {
    return `${subject} is not valid. ${messageOf(error)}`;
  }
}
