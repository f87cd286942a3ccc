import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const DEFINITIONS = '#/$defs/';
const COMPONENTS = '#/components/schemas/';
/** Starts the name that zod makes up for a schema that is part of a cycle and has no `id`. */
const UNNAMED = '__schema';

/** Converts zod schemas to JSON Schema. Those with an `id` become components, which the others refer to. */
export class JsonSchemas {
  readonly components: Record<string, JsonSchema>;
  private readonly converted: Map<z.ZodType, JsonSchema>;

  constructor(schemas: readonly z.ZodType[]) {
    // Convert all at once, so that they share definitions. "input" describes the JSON as sent: a date is text,
    // not the number that it is parsed to, and a reply may gain fields.
    const whole = z.toJSONSchema(z.tuple(schemas as [z.ZodType]), {
      io: 'input',
      unrepresentable: 'any',
      override: ({ jsonSchema }) => dropNoise(jsonSchema as JsonSchema),
    });
    const definitions = (whole.$defs ?? {}) as Record<string, JsonSchema>;
    const named = Object.entries(definitions).filter(([name]) => !name.startsWith(UNNAMED));
    const items = whole.prefixItems as JsonSchema[];
    this.components = rewriteRefs(Object.fromEntries(named), definitions);
    this.converted = new Map(
      schemas.map((schema, index) => [schema, rewriteRefs(items[index] ?? {}, definitions)]),
    );
  }

  of(schema: z.ZodType): JsonSchema {
    return this.converted.get(schema) as JsonSchema;
  }
}

/** The name of the component that a schema refers to, if it does. */
export function componentName({ $ref }: JsonSchema): string | undefined {
  return $ref?.slice(COMPONENTS.length);
}

/** A copy that refers to components, with unnamed definitions written in place. A cycle needs one schema with an `id`. */
function rewriteRefs<Part>(part: Part, definitions: Record<string, JsonSchema>): Part {
  return JSON.parse(JSON.stringify(part), (_key, value) => {
    if (typeof value?.$ref !== 'string') return value;
    const { $ref, ...rest } = value;
    const name = $ref.slice(DEFINITIONS.length);
    return name.startsWith(UNNAMED)
      ? { ...rewriteRefs(definitions[name], definitions), ...rest }
      : { ...rest, $ref: COMPONENTS + name };
  });
}

/** Zod spells out the range of a safe integer, and the pattern of each format. */
function dropNoise(schema: JsonSchema): void {
  if (schema.minimum === Number.MIN_SAFE_INTEGER) delete schema.minimum;
  if (schema.maximum === Number.MAX_SAFE_INTEGER) delete schema.maximum;
  if (schema.format) delete schema.pattern;
}
