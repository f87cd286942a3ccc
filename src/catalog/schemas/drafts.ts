import { Ajv, type Options } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import draft4 from 'ajv-draft-04';
import { childOf, type JsonValue, textOf } from '../../json/value.js';

export interface Draft {
  year: number;
  address: RegExp;
  idKeyword: '$id' | 'id';
  create(options: Options): Ajv;
}

/** Newest first. Draft 7 only adds to draft 6. */
const DRAFTS: readonly Draft[] = [
  { year: 2020, address: /\/draft\/2020-12\//, idKeyword: '$id', create: (options) => new Ajv2020(options) },
  { year: 2019, address: /\/draft\/2019-09\//, idKeyword: '$id', create: (options) => new Ajv2019(options) },
  { year: 2018, address: /\/draft-0[67]\//, idKeyword: '$id', create: (options) => new Ajv(options) },
  { year: 2013, address: /\/draft-04\//, idKeyword: 'id', create: (options) => new draft4.default(options) },
];

/** The draft that a file's `$schema` names, if it is one of ours. */
export function namedDraft(schema: JsonValue): Draft | undefined {
  return DRAFTS.find(({ address }) => address.test(textOf(childOf(schema, '$schema')) ?? ''));
}

/** The drafts to try a schema with: the one that it names, or else all. */
export function draftsFor(schema: JsonValue): readonly Draft[] {
  const draft = namedDraft(schema);
  if (draft) return [draft];
  const named = textOf(childOf(schema, '$schema'));
  if (named === undefined || /json-schema\.org\/schema#?$/.test(named)) return DRAFTS;
  throw new Error(`$schema names "${named}", which is not one of the drafts 4 to 2020-12`);
}

/** Before 2019-09, the keywords beside a `$ref` mean nothing. */
export function isBareRef(schema: JsonValue, draft: Draft): boolean {
  return draft.year < 2019 && childOf(schema, '$ref') !== undefined;
}
