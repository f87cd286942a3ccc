import { isContainer, isObject, type JsonObject, type JsonValue, mapChildren } from '../../json/value.js';

/** Keywords that hold a schema for each of some names. */
const BY_NAME = ['properties', 'patternProperties', 'dependentSchemas', 'dependencies'];

/** Keywords whose schemas apply to the same value as the schema that holds them. */
export const IN_PLACE = [
  'allOf',
  'anyOf',
  'oneOf',
  'not',
  'if',
  'then',
  'else',
  'dependentSchemas',
  'dependencies',
];

/** Every keyword that applies schemas, other than the references. */
export const APPLICATORS = [
  ...IN_PLACE,
  'propertyNames',
  'additionalProperties',
  'properties',
  'patternProperties',
  'unevaluatedProperties',
  'prefixItems',
  'items',
  'additionalItems',
  'contains',
  'unevaluatedItems',
];

/** Keywords that hold data, in which a key such as `$id` means nothing. */
const DATA = ['const', 'enum', 'default', 'examples'];

function holdsSeveral(keyword: string, argument: JsonValue | undefined): boolean {
  return Array.isArray(argument) || [...BY_NAME, '$defs', 'definitions'].includes(keyword);
}

/** The schemas directly under some keywords, but for `true` and `false`. */
export function subschemasOf(schema: JsonObject, keywords: readonly string[]): JsonObject[] {
  return keywords
    .flatMap((keyword) => {
      const argument = schema[keyword];
      return isContainer(argument) && holdsSeveral(keyword, argument) ? Object.values(argument) : [argument];
    })
    .filter(isObject);
}

/** All that may be a schema directly under another. People also keep schemas under keywords of their own. */
export function possibleSubschemasOf(schema: JsonObject): JsonObject[] {
  const mayHoldSchemas = (keyword: string): boolean =>
    Array.isArray(schema[keyword]) ? APPLICATORS.includes(keyword) : !DATA.includes(keyword);
  return subschemasOf(schema, Object.keys(schema).filter(mayHoldSchemas));
}

/** A copy of an applicator's argument, with each schema in it passed through `map`. */
export function mapSubschemas(
  keyword: string,
  argument: JsonValue,
  map: (schema: JsonValue) => JsonValue,
): JsonValue {
  return isContainer(argument) && holdsSeveral(keyword, argument)
    ? mapChildren(argument, map)
    : map(argument);
}

/** A schema and all that it holds under its applicators, at any depth. */
export function withDescendants(schema: JsonObject): JsonObject[] {
  return [schema, ...subschemasOf(schema, APPLICATORS).flatMap(withDescendants)];
}
