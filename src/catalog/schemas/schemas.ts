import { resolve } from 'node:path';
import type { SchemaSetting, Settings } from '../../config/settings.js';
import { segmentsOf, toPointer, valueAt } from '../../json/pointer.js';
import { childOf, isContainer, type JsonValue } from '../../json/value.js';
import { invalid, messageOf, Refusal } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';
import { fullName, type TrackedType } from '../catalog.js';
import type { Fault, Validator } from './compile.js';

/** Throws a `Refusal` for content that must not be stored. It sees the content before redaction. */
export type ContentCheck = (type: TrackedType, objectId: string, data: JsonValue) => void;

type Selector = (objectId: string, data: JsonValue) => boolean;

interface Schema extends SchemaSetting {
  selects: Selector;
  validate: Validator;
}

const MAX_FAULTS = 10;

/** The check that all content passes on its way in. A schema or setting that is broken is refused here, at the start. */
export async function loadSchemas(settings: Settings): Promise<ContentCheck> {
  const schemas: Schema[] = [];
  for (const setting of settings.schemas()) {
    const { name, ...fields } = setting;
    // Emptying its settings turns a schema off.
    if (Object.values(fields).every((value) => value === undefined)) continue;
    schemas.push({
      ...setting,
      selects: await selectorOf(setting),
      validate: await validatorOf(setting, settings.cwd),
    });
  }
  return (type, objectId, data) => {
    const reasons = schemas
      .filter((schema) => coversType(schema, type) && schema.selects(objectId, data))
      .flatMap(({ name, validate }) =>
        validate(data)
          .slice(0, MAX_FAULTS)
          .map((fault) => describeFault(name, fault, type)),
      );
    if (reasons.length > 0) throw new Refusal('fails-schema', [...new Set(reasons)]);
  };
}

function coversType(schema: Schema, type: TrackedType): boolean {
  return schema.in === undefined || schema.in === type.source || schema.in === fullName(type);
}

function describeFault(name: string, { pointer, reason }: Fault, type: TrackedType): string {
  // The keys inside a redacted value are part of the secret.
  const shown: string[] = [];
  for (const segment of segmentsOf(pointer))
    if (!type.redact.coversInAnyCase(toPointer(shown))) shown.push(segment);
  return `The schema "${name}" fails at ${shorten(toPointer(shown), 300) || 'the top level'}: ${reason}.`;
}

async function validatorOf({ name, file }: SchemaSetting, cwd: string): Promise<Validator> {
  const key = `chronicle.schemas.${name}.file`;
  if (file === undefined) throw invalid(`The schema "${name}" has no file. Set ${key}.`);
  const { compileSchema } = await import('./compile.js');
  try {
    return compileSchema(resolve(cwd, file));
  } catch (error) {
    throw invalid(`The schema ${file} (${key}) cannot be used: ${messageOf(error).replace(/\.$/, '')}.`);
  }
}

async function selectorOf({ name, scope, field, pattern }: SchemaSetting): Promise<Selector> {
  const key = (part: string): string => `chronicle.schemas.${name}.${part}`;
  const matches = pattern === undefined ? undefined : await wholeMatcher(pattern, key('pattern'));
  switch (scope?.toLowerCase()) {
    case undefined:
      if (matches || field !== undefined)
        throw invalid(
          `${key(matches ? 'pattern' : 'field')} is set, so ${key('scope')} must be object or value.`,
        );
      return () => true;
    case 'object':
      if (field !== undefined) throw invalid(`${key('field')} is set, so ${key('scope')} must be value.`);
      if (!matches) throw invalid(`${key('scope')} is object, so ${key('pattern')} must be set too.`);
      return matches;
    case 'value':
      if (field === undefined) throw invalid(`${key('scope')} is value, so ${key('field')} must be set too.`);
      return (_objectId, data) => {
        const value = field.startsWith('/') ? valueAt(data, field) : childOf(data, field);
        if (value === undefined) return false;
        return !matches || (value !== null && !isContainer(value) && matches(String(value)));
      };
    default:
      throw invalid(`${key('scope')} must be object or value, not "${scope}".`);
  }
}

async function wholeMatcher(pattern: string, key: string): Promise<(text: string) => boolean> {
  const { RE2JS } = await import('re2js');
  try {
    const compiled = RE2JS.compile(pattern, RE2JS.DOTALL);
    return (text) => compiled.matches(text);
  } catch (error) {
    throw invalid(`${key} is not a regular expression in RE2 syntax: ${messageOf(error)}.`);
  }
}
