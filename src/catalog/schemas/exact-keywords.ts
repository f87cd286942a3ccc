import type { AnySchemaObject, FuncKeywordDefinition } from 'ajv';
import { canonical } from '../../json/canonical.js';
import { compareNumbers, isMultipleOf } from '../../json/decimal.js';
import { stringifyJson } from '../../json/exact-json.js';
import type { ExactNumber } from '../../json/exact-number.js';
import { childOf, isContainer, isNumber, type JsonValue } from '../../json/value.js';
import { shorten } from '../../lib/text.js';
import { originalOf } from './plain-copy.js';

type JsonNumber = number | ExactNumber;

interface Rule {
  /** What a value that fails must do. It may quote the schema, but never the value. */
  demand: string;
  passes(value: JsonValue): boolean;
}

/** Makes the rule for a keyword's argument. `schema` holds the keyword, for the sake of its neighbours. */
type RuleMaker = (argument: JsonValue, schema: AnySchemaObject) => Rule;

function numberRule(demand: string, passes: (value: JsonNumber) => boolean): Rule {
  return { demand, passes: (value) => !isNumber(value) || passes(value) };
}

function bound(limit: JsonValue, side: '<' | '>', exclusive: boolean): Rule {
  // In draft 4, exclusiveMinimum and exclusiveMaximum are no limits, but flags on the limit beside them.
  if (!isNumber(limit)) return { demand: '', passes: () => true };
  return numberRule(`must be ${side}${exclusive ? '' : '='} ${limit}`, (value) => {
    const order = compareNumbers(value, limit);
    return order === 0 ? !exclusive : order < 0 === (side === '<');
  });
}

function among(allowed: readonly JsonValue[]): Rule {
  const texts = new Set(allowed.map(canonical));
  const listed = shorten(allowed.map((value) => stringifyJson(value)).join(', '), 200);
  return {
    demand: `must be ${allowed.length > 1 ? 'one of ' : ''}${listed}`,
    passes: (value) => texts.has(canonical(value)),
  };
}

const RULES: Record<string, RuleMaker> = {
  minimum: (limit, schema) => bound(limit, '>', schema.exclusiveMinimum === true),
  maximum: (limit, schema) => bound(limit, '<', schema.exclusiveMaximum === true),
  exclusiveMinimum: (limit) => bound(limit, '>', true),
  exclusiveMaximum: (limit) => bound(limit, '<', true),
  multipleOf: (step) =>
    numberRule(`must be a multiple of ${step}`, (value) => isMultipleOf(value, step as JsonNumber)),
  const: (value) => among([value]),
  enum: (values) => among(values as JsonValue[]),
  uniqueItems: (wanted) => ({
    demand: 'must NOT have duplicate items',
    passes: (items) =>
      !wanted || !Array.isArray(items) || new Set(items.map(canonical)).size === items.length,
  }),
};

/**
 * The keywords that compare values, in place of Ajv's own. Those round long numbers, deny that 19.99 is a multiple
 * of 0.01, throw on a key named `valueOf`, and take quadratic time for `uniqueItems`.
 */
export const EXACT_KEYWORDS: readonly (FuncKeywordDefinition & { keyword: string })[] = Object.entries(
  RULES,
).map(([keyword, makeRule]) => {
  const ruleIn = (schema: AnySchemaObject): Rule =>
    makeRule(childOf(originalOf(schema), keyword) as JsonValue, schema);
  return {
    keyword,
    errors: false,
    error: { message: ({ parentSchema }) => ruleIn(parentSchema as AnySchemaObject).demand },
    compile: (_argument, schema) => {
      const { passes } = ruleIn(schema);
      return (value: JsonValue, place) => {
        if (isContainer(value)) return passes(originalOf(value));
        if (typeof value !== 'number' || !place?.parentData) return passes(value);
        return passes(childOf(originalOf(place.parentData), String(place.parentDataProperty)) as JsonValue);
      };
    },
  };
});
