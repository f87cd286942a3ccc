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
  /** The message for a value that fails. It may quote the schema, but never the value. */
  message: string;
  passes(value: JsonValue): boolean;
}

/** Makes the rule for a keyword's argument. `schema` holds the keyword, for the sake of its neighbours. */
type RuleMaker = (argument: JsonValue, schema: AnySchemaObject) => Rule;

function numberRule(message: string, passes: (value: JsonNumber) => boolean): Rule {
  return { message, passes: (value) => !isNumber(value) || passes(value) };
}

function boundRule(limit: JsonValue, side: '<' | '>', exclusive: boolean): Rule {
  // In draft 4, exclusiveMinimum and exclusiveMaximum are no limits, but flags on the limit beside them.
  if (!isNumber(limit)) return { message: '', passes: () => true };
  return numberRule(`must be ${side}${exclusive ? '' : '='} ${limit}`, (value) => {
    const order = compareNumbers(value, limit);
    if (order === 0) return !exclusive;
    return side === '<' ? order < 0 : order > 0;
  });
}

function oneOfRule(allowed: readonly JsonValue[]): Rule {
  const texts = new Set(allowed.map(canonical));
  const listed = shorten(allowed.map((value) => stringifyJson(value)).join(', '), 200);
  return {
    message: `must be ${allowed.length > 1 ? 'one of ' : ''}${listed}`,
    passes: (value) => texts.has(canonical(value)),
  };
}

const RULES: Record<string, RuleMaker> = {
  minimum: (limit, schema) => boundRule(limit, '>', schema.exclusiveMinimum === true),
  maximum: (limit, schema) => boundRule(limit, '<', schema.exclusiveMaximum === true),
  exclusiveMinimum: (limit) => boundRule(limit, '>', true),
  exclusiveMaximum: (limit) => boundRule(limit, '<', true),
  multipleOf: (step) =>
    numberRule(`must be a multiple of ${step}`, (value) => isMultipleOf(value, step as JsonNumber)),
  const: (value) => oneOfRule([value]),
  enum: (values) => oneOfRule(values as JsonValue[]),
  uniqueItems: (wanted) => ({
    message: 'must NOT have duplicate items',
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
    error: { message: ({ parentSchema }) => ruleIn(parentSchema as AnySchemaObject).message },
    compile: (_argument, schema) => {
      const { passes } = ruleIn(schema);
      return (value: JsonValue, context) => {
        if (isContainer(value)) return passes(originalOf(value));
        if (typeof value !== 'number' || !context?.parentData) return passes(value);
        // The double may stand for an exact number, which is found through its parent.
        return passes(
          childOf(originalOf(context.parentData), String(context.parentDataProperty)) as JsonValue,
        );
      };
    },
  };
});
