import { isObject, type JsonObject, type JsonValue } from '../../json/value.js';
import { type Draft, isBareRef } from './drafts.js';
import type { Resource, Resources, Target } from './resources.js';
import { APPLICATORS, IN_PLACE, mapSubschemas, subschemasOf } from './subschemas.js';

/** Schemas by address. They have no ids or anchors, and each `$ref` in them is one of these addresses. */
export type LinkedSchemas = Map<string, JsonValue>;

/** For each dynamic anchor's name, the outermost schema that has it on the way from the root. */
type Scope = ReadonlyMap<string, JsonObject>;

export const ROOT_ADDRESS = 'linked:0';

const REFERENCES = ['$ref', '$dynamicRef', '$recursiveRef'];
const NAMES = ['$schema', '$anchor', '$dynamicAnchor', '$recursiveAnchor', '$defs', 'definitions'];
/** Scopes can multiply with each dynamic anchor. */
const MAX_COPIES = 100;

/**
 * Resolves every reference at the start. Ajv misreads `$dynamicRef`, and overflows the stack on an `$id` beside a
 * `$ref`. Where a dynamic reference leads depends only on the way to it, so a schema is copied once for each scope.
 */
export function link(
  address: string,
  resources: Resources,
  draft: Draft,
  isKeyword: (name: string) => boolean,
): LinkedSchemas {
  const linked: LinkedSchemas = new Map();
  const copiesOf = new Map<JsonValue, { scope: Scope; address: string }[]>();

  function addressOf({ schema, resource }: Target, outerScope: Scope): string {
    const scope = isObject(schema) ? enter(resource, outerScope) : new Map();
    const copies = copiesOf.get(schema) ?? [];
    const known = copies.find((each) => isSameScope(each.scope, scope));
    if (known) return known.address;
    if (copies.length === MAX_COPIES)
      throw new Error(`a part of it is reached with over ${MAX_COPIES} combinations of $dynamicAnchor`);

    const address = `linked:${linked.size}`;
    copiesOf.set(schema, [...copies, { scope, address }]);
    // The address is taken first, since the schema may refer to itself.
    linked.set(address, true).set(address, copy(schema, resource, scope));
    return address;
  }

  function follow(keyword: string, reference: JsonValue | undefined, from: Resource, scope: Scope): string {
    if (typeof reference !== 'string') throw new Error(`${keyword} must be a string`);
    const target = resources.find(reference, from.address);
    const isDynamic =
      keyword !== '$ref' && target.resource.dynamicAnchors.get(target.fragment) === target.schema;
    const schema = (isDynamic && scope.get(target.fragment)) || target.schema;
    return addressOf({ ...target, schema, resource: resources.holding(schema) ?? target.resource }, scope);
  }

  function copy(schema: JsonValue, outer: Resource, outerScope: Scope): JsonValue {
    if (!isObject(schema)) return schema;
    const resource = resources.holding(schema) ?? outer;
    const scope = enter(resource, outerScope);
    const [first, ...others] = REFERENCES.filter((keyword) => keyword in schema && isKeyword(keyword)).map(
      (keyword) => ({ $ref: follow(keyword, schema[keyword], resource, scope) }),
    );
    const result: JsonObject = { ...first };
    if (isBareRef(schema, draft)) return result;

    for (const [keyword, argument] of Object.entries(schema)) {
      if (!isKeyword(keyword) || [draft.idKeyword, ...NAMES, ...REFERENCES].includes(keyword)) continue;
      result[keyword] = APPLICATORS.includes(keyword)
        ? mapSubschemas(keyword, argument, (subschema) => copy(subschema, resource, scope))
        : argument;
    }
    if (others.length > 0) result.allOf = [...others, ...(Array.isArray(result.allOf) ? result.allOf : [])];
    return result;
  }

  addressOf(resources.find(address, ''), new Map());
  return linked;
}

function enter({ dynamicAnchors }: Resource, scope: Scope): Scope {
  return dynamicAnchors.size === 0 ? scope : new Map([...dynamicAnchors, ...scope]);
}

function isSameScope(one: Scope, other: Scope): boolean {
  return one.size === other.size && [...one].every(([name, schema]) => other.get(name) === schema);
}

/** Refuses references that lead in a circle while they stay on one value, since a check of it would never end. */
export function refuseLoops(linked: LinkedSchemas): void {
  const entered = new Set<JsonObject>();
  const cleared = new Set<JsonObject>();
  const visit = (schema: JsonValue | undefined): void => {
    if (!isObject(schema) || cleared.has(schema)) return;
    if (entered.has(schema))
      throw new Error('its references lead in a circle without going into a field or an item');
    entered.add(schema);
    visit(linked.get(String(schema.$ref)));
    subschemasOf(schema, IN_PLACE).forEach(visit);
    cleared.add(schema);
  };
  linked.forEach(visit);
}
