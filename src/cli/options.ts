import { InvalidArgumentError, Option } from 'commander';
import { fullName, type TrackedType } from '../catalog/catalog.js';
import { notFound } from '../lib/refusal.js';
import type { Services } from './services.js';

/** Collects a repeated `NAME=VALUE` option. */
export function collectPairs(pair: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError('Write it as NAME=VALUE.');
  return { ...earlier, [name.trim()]: value };
}

/** Makes a parser for a whole number, which refuses other text with `message`. */
export function wholeNumber(message: string): (text: string) => number {
  return (text) => {
    if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError(message);
    return Number(text);
  };
}

export function inOption(description: string): Option {
  return new Option('--in <source/type>', description);
}

/**
 * The types that `--in` names: one type, all of a source, or all if it is not given.
 * Names may hold slashes, so the text is compared whole instead of being split.
 */
export async function typesIn(app: Services, name: string | undefined): Promise<TrackedType[]> {
  const { sources, types } = await app.catalog.contents(0);
  if (name === undefined) return [...types];
  const exact = types.find((type) => fullName(type) === name);
  if (exact) return [exact];
  if (sources.some((source) => source.name === name)) return types.filter((type) => type.source === name);
  throw notFound(
    `There is no source or type "${name}". Write --in SOURCE/TYPE; "chronicle type list" shows them.`,
  );
}
