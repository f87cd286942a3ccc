import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Ajv, type AnySchemaObject, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import draft4 from 'ajv-draft-04';
import formats from 'ajv-formats';
import { decodeText } from '../../json/decode-text.js';
import { parseJson } from '../../json/exact-json.js';
import { childPointer } from '../../json/pointer.js';
import { childOf, isObject, type JsonValue, textOf } from '../../json/value.js';
import { EXACT_KEYWORDS } from './exact-keywords.js';
import { restateProtoRules, withoutKeySetPrototypes } from './odd-keys.js';
import { holdsExactNumber, plainCopy } from './plain-copy.js';

export interface Fault {
  pointer: string;
  /** It never quotes the value, which may be a secret. */
  reason: string;
}

/** Returns the first fault in a value, or one for each alternative that the value fails. */
export type Validator = (value: JsonValue) => Fault[];

/** Before 2019-09, the keywords beside a `$ref` mean nothing. */
const BEFORE_2019: Options = { ignoreKeywordsWithRef: true };

/** Newest first. Draft 7 only adds to draft 6. */
const DRAFTS = [
  { address: /\/draft\/2020-12\//, create: (options: Options) => new Ajv2020(options) },
  { address: /\/draft\/2019-09\//, create: (options: Options) => new Ajv2019(options) },
  { address: /\/draft-0[67]\//, create: (options: Options) => new Ajv({ ...options, ...BEFORE_2019 }) },
  {
    address: /\/draft-04\//,
    create: (options: Options) => new draft4.default({ ...options, ...BEFORE_2019 }),
  },
];

const OPTIONS: Options = {
  // The standard allows unknown keywords and formats.
  strict: false,
  logger: false,
  ownProperties: true,
  code: { process: withoutKeySetPrototypes, regExp: Object.assign(toRegExp, { code: 'toRegExp' }) },
};

/** Compiles a schema and the files that it refers to. Without `$schema`, the newest draft that fits is used. */
export async function compileSchema(path: string): Promise<Validator> {
  const root = readSchema(path);
  const named = textOf(childOf(root, '$schema'));
  const drafts =
    named === undefined || /json-schema\.org\/schema#?$/.test(named)
      ? DRAFTS
      : DRAFTS.filter(({ address }) => address.test(named));
  if (drafts.length === 0)
    throw new Error(`$schema names "${named}", which is not one of the drafts 4 to 2020-12`);

  const url = pathToFileURL(path).href;
  const id = textOf(childOf(root, '$id') ?? childOf(root, 'id'));
  const loadSchema = async (address: string): Promise<AnySchemaObject> =>
    forAjv(readSchema(fileOf(address, url, id)));
  const failures: unknown[] = [];
  for (const { create } of drafts) {
    const ajv = create({ ...OPTIONS, loadSchema });
    formats.default(ajv);
    for (const definition of EXACT_KEYWORDS) ajv.removeKeyword(definition.keyword).addKeyword(definition);
    try {
      await ajv.compileAsync({ $ref: url });
      return validatorOf(ajv.getSchema(url) as ValidateFunction);
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
}

function readSchema(path: string): JsonValue {
  const schema = parseJson(decodeText(readFileSync(path), path), path);
  if (!isObject(schema) && typeof schema !== 'boolean') throw new Error(`${path} must hold a JSON object`);
  return schema;
}

function forAjv(schema: JsonValue): AnySchemaObject {
  const copy = plainCopy(schema);
  if (!isObject(copy)) return copy ? {} : { not: {} };
  // The draft is chosen already, and Ajv accepts only one spelling of each draft's URL.
  delete copy.$schema;
  restateProtoRules(copy);
  return copy;
}

/** Nothing is fetched. An address beside the schema's own `$id` stands for the file beside it. */
function fileOf(address: string, rootUrl: string, rootId = ''): string {
  if (address.startsWith('file:')) return fileURLToPath(address);
  const folder = rootId.slice(0, rootId.lastIndexOf('/') + 1);
  const url = new URL(address.startsWith(folder) ? address.slice(folder.length) : address, rootUrl);
  if (url.protocol === 'file:') return fileURLToPath(url);
  throw new Error(
    `it refers to ${address}, and schemas are never fetched. Save that one as a file, and refer to the file`,
  );
}

/** Many schemas escape characters that Unicode mode forbids to escape, as in `\-`. */
function toRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

function validatorOf(validate: ValidateFunction): Validator {
  return (value) => {
    // An exact number is found again through its parent, so the root is wrapped in an array.
    const parentData = (holdsExactNumber(value) ? plainCopy([value]) : [value]) as [JsonValue];
    const [rootData] = parentData as [object];
    const context = { instancePath: '', parentData, parentDataProperty: 0, rootData, dynamicAnchors: {} };
    return validate(rootData, context) ? [] : (validate.errors ?? []).map(faultOf);
  };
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
