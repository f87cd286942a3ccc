import { childOf, isContainer, isObject, type JsonObject, type JsonValue } from '../../json/value.js';

const PROTO = '__proto__';

/** Ajv skips the key `__proto__` in three keywords. This restates those rules, in place, in a form that Ajv obeys. */
export function restateProtoRules(schema: JsonValue): void {
  if (!isContainer(schema)) return;
  for (const child of Object.values(schema)) restateProtoRules(child);
  if (!isObject(schema)) return;

  const addPattern = (pattern: string, rule: JsonValue | undefined): void => {
    if (rule !== undefined)
      schema.patternProperties = { ...(schema.patternProperties as JsonObject), [pattern]: rule };
  };
  addPattern(`(?:${PROTO})`, childOf(schema.patternProperties, PROTO));
  addPattern(`^(?:${PROTO})$`, childOf(schema.properties, PROTO));
  const dependency = childOf(schema.dependencies, PROTO);
  if (dependency !== undefined) {
    const absent = { not: { type: 'object', required: [PROTO] } };
    const rule = { anyOf: [absent, Array.isArray(dependency) ? { required: dependency } : dependency] };
    schema.allOf = [...(Array.isArray(schema.allOf) ? schema.allOf : []), rule];
  }
}
