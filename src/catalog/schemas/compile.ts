import { pathToFileURL } from 'node:url';
import type { Ajv, AnySchema, ErrorObject, Options } from 'ajv';
import formats from 'ajv-formats';
import { childPointer } from '../../json/pointer.js';
import { childOf, isObject, type JsonValue, textOf } from '../../json/value.js';
import { mendContains } from './contains.js';
import { type Draft, draftsFor, namedDraft } from './drafts.js';
import { EXACT_KEYWORDS } from './exact-keywords.js';
import { type LinkedSchemas, link, ROOT_ADDRESS, refuseLoops } from './link.js';
import { restateProtoRules } from './odd-keys.js';
import { holdsExactNumber, plainCopy } from './plain-copy.js';
import { Resources } from './resources.js';
import { runValidator } from './run-validator.js';
import { fileOf, readSchema } from './schema-files.js';
import { possibleSubschemasOf } from './subschemas.js';
import { UNEVALUATED, Unevaluated } from './unevaluated.js';

export interface Fault {
  pointer: string;
  /** It never quotes the value, which may be a secret. */
  reason: string;
}

/** Returns the first fault in a value, or one for each alternative that the value fails. */
export type Validator = (value: JsonValue) => Fault[];

const OPTIONS: Options = {
  // The standard allows unknown keywords and formats.
  strict: false,
  logger: false,
  ownProperties: true,
  // Each file is checked as it is read.
  validateSchema: false,
  code: { regExp: Object.assign(toRegExp, { code: 'toRegExp' }) },
};

const SINCE_2019 = [...UNEVALUATED, '$dynamicRef', '$recursiveRef'];

/** Compiles a schema and the files that it refers to. Without `$schema`, the newest draft that fits is used. */
export function compileSchema(path: string): Validator {
  const root = readSchema(path);
  const failures: unknown[] = [];
  for (const draft of draftsFor(root)) {
    const ajv = draft.create(OPTIONS);
    let linked: LinkedSchemas;
    let validator: Validator;
    try {
      formats.default(ajv);
      mendContains(ajv);
      for (const definition of EXACT_KEYWORDS) ajv.removeKeyword(definition.keyword).addKeyword(definition);
      linked = linkFiles(ajv, draft, path, root);
      validator = validatorOf(ajv, draft, linked);
    } catch (error) {
      failures.push(error);
      continue;
    }
    // No older draft is tried for a loop: it could fit only by ignoring some rules.
    refuseLoops(linked);
    return validator;
  }
  throw failures[0];
}

function linkFiles(ajv: Ajv, draft: Draft, path: string, root: JsonValue): LinkedSchemas {
  const url = pathToFileURL(path).href;
  const id = textOf(childOf(root, '$id') ?? childOf(root, 'id'));
  const read = (address: string): JsonValue => {
    const metaSchema = ajv.getSchema(address)?.schema;
    if (metaSchema) return withoutFormats(metaSchema);
    const schema = readSchema(fileOf(address, url, id));
    // The draft is chosen already, and Ajv accepts only one spelling of each draft's URL.
    if (isObject(schema)) ajv.validateSchema({ ...(plainCopy(schema) as object), $schema: undefined }, true);
    const meantFor = namedDraft(schema) ?? namedDraft(root);
    if (draft.year < 2019 && (!meantFor || meantFor.year >= 2019)) refuseNewKeywords(schema);
    return schema;
  };
  const resources = new Resources(draft, ajv.opts.uriResolver.resolve, read);
  return link(url, resources, draft, (name) => ajv.RULES.keywords[name] === true);
}

/** Ajv checks no formats in the standard's own schemas, where a `$ref` such as `#/List<Item>` would fail. */
function withoutFormats(metaSchema: AnySchema): JsonValue {
  return JSON.parse(JSON.stringify(metaSchema), (key, value) =>
    key === 'format' && typeof value === 'string' ? undefined : value,
  );
}

/** An older draft would ignore them, and let invalid values pass. */
function refuseNewKeywords(schema: JsonValue): void {
  if (!isObject(schema)) return;
  const keyword = SINCE_2019.find((each) => each in schema);
  if (keyword)
    throw new Error(`a file that it refers to has ${keyword}, so $schema must name 2019-09 or 2020-12`);
  possibleSubschemasOf(schema).forEach(refuseNewKeywords);
}

function validatorOf(ajv: Ajv, draft: Draft, linked: LinkedSchemas): Validator {
  const unevaluated = new Unevaluated(ajv, draft.year >= 2020);
  const schemas = [...linked].map(([address, schema]) => {
    const copy = plainCopy(schema);
    restateProtoRules(copy);
    ajv.addSchema(copy as AnySchema, address);
    return copy;
  });
  // Behind a reference, Ajv refuses an `$async` schema, whose promise would pass for success.
  const validate = ajv.compile({ $ref: ROOT_ADDRESS });
  unevaluated.prepare(schemas);
  return (value) => {
    unevaluated.reset();
    const parent = (holdsExactNumber(value) ? plainCopy([value]) : [value]) as JsonValue[];
    return runValidator(validate, parent, 0) ? [] : (validate.errors ?? []).map(faultOf);
  };
}

/** Many schemas escape characters that Unicode mode forbids to escape, as in `\-`. */
function toRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

function faultOf({ instancePath, params, propertyName, message = 'is not valid' }: ErrorObject): Fault {
  const unwanted: string | undefined = params.additionalProperty ?? params.unevaluatedProperty;
  if (unwanted !== undefined)
    return { pointer: childPointer(instancePath, unwanted), reason: `the object ${message}` };
  if (propertyName !== undefined)
    return { pointer: childPointer(instancePath, propertyName), reason: `the name ${message}` };
  const missing: string | undefined = params.missingProperty;
  return {
    pointer: missing === undefined ? instancePath : childPointer(instancePath, missing),
    reason: message,
  };
}
