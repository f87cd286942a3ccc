import { _, type Ajv, type CodeKeywordDefinition, str, type ValidateFunction } from 'ajv';
import { Type } from 'ajv/dist/compile/util.js';
import {
  childOf,
  isContainer,
  isObject,
  type JsonContainer,
  type JsonObject,
  type JsonValue,
} from '../../json/value.js';
import { runValidator } from './run-validator.js';
import { subschemasOf, withDescendants } from './subschemas.js';

/** Keywords whose schemas evaluate a key or an item only if they pass, and may fail without failing the value. */
const CONDITIONS = ['anyOf', 'oneOf', 'if', 'contains'];

export const UNEVALUATED = ['unevaluatedProperties', 'unevaluatedItems'];

/**
 * `unevaluatedProperties` and `unevaluatedItems`, in place of Ajv's own. Those count what a failed `if` looked at and
 * every item beside `contains`, and lose track in `anyOf`. These work on linked schemas.
 */
export class Unevaluated {
  private readonly validators = new Map<JsonValue, ValidateFunction>();
  private readonly patterns = new Map<string, { test(key: string): boolean }>();
  /** Without it, a recursive schema would take twice as long for each level of the value. */
  private verdicts = new WeakMap<JsonContainer, Map<JsonValue, boolean>>();

  constructor(
    private readonly ajv: Ajv,
    /** True from 2020-12 on. */
    private readonly containsEvaluates: boolean,
  ) {
    if (!ajv.opts.unevaluated) return;
    ajv.opts.unevaluated = false;
    for (const keyword of UNEVALUATED) ajv.removeKeyword(keyword).addKeyword(this.definitionOf(keyword));
  }

  /** Compiles the conditions, if any of the schemas needs them. */
  prepare(schemas: readonly JsonValue[]): void {
    const parts = schemas.filter(isObject).flatMap(withDescendants);
    if (!parts.some((part) => UNEVALUATED.some((keyword) => keyword in part))) return;
    for (const part of parts) {
      for (const condition of subschemasOf(part, CONDITIONS))
        this.validators.set(condition, this.ajv.compile(condition));
      for (const pattern of Object.keys(part.patternProperties ?? {}))
        this.patterns.set(pattern, this.ajv.opts.code.regExp(pattern, 'u'));
    }
  }

  /** Call it before each value is checked. */
  reset(): void {
    this.verdicts = new WeakMap();
  }

  private definitionOf(keyword: string): CodeKeywordDefinition {
    const forItems = keyword === 'unevaluatedItems';
    return {
      keyword,
      type: forItems ? 'array' : 'object',
      schemaType: ['boolean', 'object'],
      error: {
        message: ({ params }) =>
          forItems
            ? str`must NOT have more than ${params.key} items`
            : 'must NOT have unevaluated properties',
        params: ({ params }) => (forItems ? _`{}` : _`{unevaluatedProperty: ${params.key}}`),
      },
      code: (context) => {
        const { gen, schema, data } = context;
        // The keyword counts as having evaluated everything, but not for itself.
        const { [keyword]: _itself, ...neighbours } = context.parentSchema;
        const keysLeft = gen.scopeValue('keyword', {
          ref: (value: JsonContainer) => this.keysLeft(neighbours, value),
        });
        const valid = gen.var('valid', true);
        gen.forOf('key', _`${keysLeft}(${data})`, (key) => {
          if (schema === false) {
            context.error(false, { key });
            gen.assign(valid, false);
          } else
            context.subschema(
              { keyword, dataProp: key, dataPropType: forItems ? Type.Num : Type.Str },
              valid,
            );
          gen.if(_`!${valid}`, () => gen.break());
        });
        context.ok(valid);
      },
    };
  }

  private keysLeft(schema: JsonObject, value: JsonContainer): (string | number)[] {
    const applied = this.appliedSchemas(schema, value);
    return Array.isArray(value)
      ? [...value.keys()].filter((index) => !applied.some((each) => this.evaluatesItem(each, value, index)))
      : Object.keys(value).filter((key) => !applied.some((each) => this.evaluatesKey(each, key)));
  }

  /** A schema, and those that it applies to the same value with success. Ajv has checked the ones that must pass. */
  private appliedSchemas(schema: JsonValue | undefined, value: JsonContainer): JsonObject[] {
    if (!isObject(schema)) return [];
    const inner: (JsonValue | undefined)[] = [
      ...subschemasOf(schema, ['allOf']),
      ...subschemasOf(schema, ['anyOf', 'oneOf']).filter((branch) => this.passes(branch, value)),
    ];
    if (typeof schema.$ref === 'string') inner.push(this.ajv.schemas[schema.$ref]?.schema);
    if (schema.if !== undefined)
      inner.push(...(this.passes(schema.if, value) ? [schema.if, schema.then] : [schema.else]));
    for (const dependents of [schema.dependentSchemas, schema.dependencies]) {
      if (!isObject(dependents) || !isObject(value)) continue;
      for (const [key, dependent] of Object.entries(dependents))
        if (Object.hasOwn(value, key)) inner.push(dependent);
    }
    return [schema, ...inner.flatMap((each) => this.appliedSchemas(each, value))];
  }

  private evaluatesKey(schema: JsonObject, key: string): boolean {
    return (
      'additionalProperties' in schema ||
      'unevaluatedProperties' in schema ||
      childOf(schema.properties, key) !== undefined ||
      Object.keys(schema.patternProperties ?? {}).some((pattern) => this.patterns.get(pattern)?.test(key))
    );
  }

  private evaluatesItem(schema: JsonObject, array: JsonValue[], index: number): boolean {
    const { prefixItems, items, additionalItems, contains } = schema;
    const [tuple, rest] = Array.isArray(items) ? [items, additionalItems] : [prefixItems, items];
    if (rest !== undefined || 'unevaluatedItems' in schema) return true;
    if (Array.isArray(tuple) && index < tuple.length) return true;
    return (
      this.containsEvaluates &&
      contains !== undefined &&
      this.passes(contains, array[index] as JsonValue, array, index)
    );
  }

  private passes(condition: JsonValue, value: JsonValue, parent = [value], index = 0): boolean {
    const validate = this.validators.get(condition);
    if (!validate) return condition === true;
    if (!isContainer(value)) return runValidator(validate, parent, index);
    const known = this.verdicts.get(value) ?? new Map<JsonValue, boolean>();
    this.verdicts.set(value, known);
    if (!known.has(condition)) known.set(condition, runValidator(validate, parent, index));
    return known.get(condition) === true;
  }
}
