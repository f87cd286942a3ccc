import { z } from 'zod';
import type { Labels } from '../../../history/tables/versions.js';
import { ExactNumber } from '../../../json/exact-number.js';
import { isNumber, isObject, type JsonObject, type JsonValue } from '../../../json/value.js';
import { shorten } from '../../../lib/text.js';

/** Clients that are generated from a schema send null for a field that they leave out. */
export function optional<Schema extends z.ZodType>(
  schema: Schema,
): z.ZodType<z.output<Schema> | undefined, z.input<Schema> | null | undefined> {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

export const uuid = z
  .guid('must be a UUID, such as 0b9e3c1e-5f0a-4c7d-9a41-6d2f8e7b1c35')
  .transform((text) => text.toLowerCase());

export function wholeNumber(min: number, max: number): z.ZodNumber {
  const range = `must be a whole number from ${min} to ${max}`;
  return z.number(range).int(range).min(min, range).max(max, range);
}

export const jsonPath = z
  .string()
  .max(1000)
  .describe(
    "A path with a regular expression (RE2) for each whole segment, such as $['books'][.*]['.*category'].",
  );

// Zod's own records and numbers would copy users' values, and so lose exact numbers and the key `__proto__`.

export const jsonValue = z.unknown().transform((value) => value as JsonValue);

export const jsonObject = z
  .unknown()
  .refine((value) => isObject(value as JsonValue), 'must be a JSON object')
  .meta({ type: 'object' })
  .transform((value) => value as JsonObject);

const SCALARS = { type: 'object', additionalProperties: { type: ['string', 'number', 'boolean'] } };

/** Keys or labels: one object, or a list of objects. */
export const namedValues = z
  .unknown()
  .meta({ anyOf: [SCALARS, { type: 'array', items: SCALARS }] })
  .transform((input, context): Labels => {
    const refuse = (message: string): never => {
      context.addIssue({ code: 'custom', message });
      return z.NEVER;
    };
    const objects = (Array.isArray(input) ? input : [input]) as JsonValue[];
    if (!objects.every(isObject))
      return refuse('must be an object such as {"id":1}, or a list of such objects');
    const values = new Map<string, Labels[string]>();
    for (const [name, value] of objects.flatMap((object) => Object.entries(object))) {
      if (typeof value !== 'string' && typeof value !== 'boolean' && !isNumber(value))
        return refuse(`"${shorten(name, 60)}" must be a string, a number, true or false`);
      if (values.has(name)) return refuse(`"${shorten(name, 60)}" is given twice`);
      values.set(name, value instanceof ExactNumber ? normalizeNumber(value) : value);
    }
    return Object.fromEntries(values);
  });

/** Keys and labels are found by their text, so `1e2` must have the text of `100`. */
function normalizeNumber(number: ExactNumber): number | ExactNumber {
  const nearest = Number(number.digits);
  return number.canonical === String(nearest) ? nearest : number;
}
