import { componentName, type JsonSchema } from './json-schemas.js';

/** A word of a type's name. A component's is a link. */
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

/** A schema as the reference page shows it: its type in words, and the fields that are no component's. */
export interface Outline {
  type: Word[];
  description: string;
  /** One list for each form that it can take. */
  forms: Field[][];
}

export function outlineOf(schema: JsonSchema): Outline {
  const choices = choicesOf(schema);
  const forms = (choices.length > 0 ? choices : [schema]).map((each) => fieldsOf(each, ''));
  return {
    type: typeOf(schema),
    description: descriptionOf(schema),
    forms: forms.filter((form) => form.length > 0),
  };
}

export function fieldOf(name: string, schema: JsonSchema, required: boolean): Field {
  return { name, required, type: typeOf(schema), description: descriptionOf(schema) };
}

function fieldsOf(schema: JsonSchema, path: string): Field[] {
  const items = itemsOf(schema);
  return [
    ...Object.entries((schema.properties ?? {}) as Record<string, JsonSchema>).flatMap(([key, property]) => {
      const name = path === '' ? key : `${path}.${key}`;
      return [fieldOf(name, property, schema.required?.includes(key) ?? false), ...fieldsOf(property, name)];
    }),
    ...(items ? fieldsOf(items, `${path}[]`) : []),
    ...choicesOf(schema).flatMap((choice) => fieldsOf(choice, path)),
  ];
}

function typeOf(schema: JsonSchema): Word[] {
  const component = componentName(schema);
  if (component) return [{ text: component, component }];
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return [{ text: values.map((value) => JSON.stringify(value)).join(' or ') }];
  const choices = choicesOf(schema);
  if (choices.length > 0)
    return choices.flatMap((choice, index) => [...(index > 0 ? [{ text: 'or' }] : []), ...typeOf(choice)]);
  const items = itemsOf(schema);
  if (items) return [{ text: 'list of' }, ...typeOf(items)];
  const members = typeof schema.additionalProperties === 'object' ? typeOf(schema.additionalProperties) : [];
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

function choicesOf({ anyOf, oneOf }: JsonSchema): JsonSchema[] {
  return anyOf ?? oneOf ?? [];
}

function itemsOf({ items }: JsonSchema): JsonSchema | undefined {
  return typeof items === 'object' && !Array.isArray(items) ? items : undefined;
}
