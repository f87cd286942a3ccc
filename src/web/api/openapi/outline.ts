import { componentName, type JsonSchema } from './json-schemas.js';

/** One word of a type's description. The page links a word that names a component. */
interface Word {
  text: string;
  component?: string;
}

export interface Field {
  /** With dots and `[]` where it is nested. */
  name: string;
  required: boolean;
  type: Word[];
  description: string;
}

/** A schema as the reference page shows it: its type in words, and its fields. Components are not expanded. */
export interface Outline {
  type: Word[];
  description: string;
  /** One list of fields for each alternative of a union. */
  variants: Field[][];
}

export function outlineOf(schema: JsonSchema): Outline {
  const alternatives = alternativesOf(schema);
  const variants = (alternatives.length > 0 ? alternatives : [schema]).map((each) => fieldsOf(each, ''));
  return {
    type: typeInWords(schema),
    description: descriptionOf(schema),
    variants: variants.filter((fields) => fields.length > 0),
  };
}

export function fieldOf(name: string, schema: JsonSchema, required: boolean): Field {
  return { name, required, type: typeInWords(schema), description: descriptionOf(schema) };
}

function fieldsOf(schema: JsonSchema, path: string): Field[] {
  const items = itemsOf(schema);
  return [
    ...Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>).flatMap(([key, property]) => {
      const name = path === '' ? key : `${path}.${key}`;
      return [fieldOf(name, property, schema.required?.includes(key) ?? false), ...fieldsOf(property, name)];
    }),
    ...(items ? fieldsOf(items, `${path}[]`) : []),
    ...alternativesOf(schema).flatMap((alternative) => fieldsOf(alternative, path)),
  ];
}

function typeInWords(schema: JsonSchema): Word[] {
  const component = componentName(schema);
  if (component) return [{ text: component, component }];
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return [{ text: values.map((value) => JSON.stringify(value)).join(' or ') }];
  const alternatives = alternativesOf(schema);
  if (alternatives.length > 0)
    return alternatives.flatMap((alternative, index) => [
      ...(index > 0 ? [{ text: 'or' }] : []),
      ...typeInWords(alternative),
    ]);
  const items = itemsOf(schema);
  if (items) return [{ text: 'list of' }, ...typeInWords(items)];
  const members =
    typeof schema.additionalProperties === 'object' ? typeInWords(schema.additionalProperties) : [];
  if (members[0]?.component) return [{ text: 'map of' }, ...members];
  return [{ text: schema.format ?? [schema.type ?? 'any'].flat().join(' or ') }];
}

function descriptionOf({ description, minimum, maximum, default: fallback }: JsonSchema): string {
  return [
    description,
    maximum !== undefined &&
      (minimum === undefined ? `At most ${maximum}.` : `From ${minimum} to ${maximum}.`),
    fallback !== undefined && `The default is ${JSON.stringify(fallback)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function alternativesOf({ anyOf, oneOf }: JsonSchema): JsonSchema[] {
  return anyOf ?? oneOf ?? [];
}

function itemsOf({ items }: JsonSchema): JsonSchema | undefined {
  return typeof items === 'object' && !Array.isArray(items) ? items : undefined;
}
