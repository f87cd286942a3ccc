import { childPointer } from '../json/pointer.js';
import { dig, isObject, type JsonValue, textOf } from '../json/value.js';
import { invalid, type Refusal } from '../lib/refusal.js';
import type { SenderApi } from './reading.js';

export interface Model {
  /** As in a webhook's `model`. */
  name: string;
  path: string;
  isSingle: boolean;
  hasDrafts: boolean;
  attributes: JsonValue | undefined;
}

export interface Schema {
  /** The project's own content types that the token may read, by uid. */
  models: Map<string, Model>;
  /** The attributes of each component, by uid. */
  components: Map<string, JsonValue | undefined>;
}

export function unexpected(): Refusal {
  return invalid('The reply is not what Strapi 5 sends. Check api_url.');
}

export function schemaOf(api: SenderApi): Promise<Schema> {
  return api.once('schema', async () => {
    const models = new Map<string, Model>();
    for (const [uid, schema] of await definitions(api, 'content-types')) {
      if (!uid.startsWith('api::')) continue;
      const isSingle = dig(schema, 'kind') === 'singleType';
      const route = textOf(dig(schema, isSingle ? 'singularName' : 'pluralName'));
      if (!route) throw unexpected();
      const path = `/api/${encodeURIComponent(route)}`;
      if (!(await api.find(path, { status: 'draft', 'pagination[pageSize]': 1 }))) continue;
      const name = uid.slice(uid.lastIndexOf('.') + 1);
      const hasDrafts = dig(schema, 'draftAndPublish') === true;
      models.set(uid, { name, path, isSingle, hasDrafts, attributes: dig(schema, 'attributes') });
    }
    if (models.size === 0) throw invalid('The api_token may read no content type. Allow it "find" on yours.');
    const components = await definitions(api, 'components');
    return {
      models,
      components: new Map(components.map(([uid, schema]) => [uid, dig(schema, 'attributes')])),
    };
  });
}

async function definitions(api: SenderApi, kind: string): Promise<[uid: string, schema: JsonValue][]> {
  const list = dig((await api.get(`/api/content-type-builder/${kind}`)).json, 'data');
  if (!Array.isArray(list)) throw unexpected();
  return list.map((definition) => {
    const [uid, schema] = [textOf(dig(definition, 'uid')), dig(definition, 'schema')];
    if (!uid || !isObject(schema) || !isObject(schema.attributes)) throw unexpected();
    return [uid, schema];
  });
}

/** The query that gives what a webhook has: components at any depth, and the entries and files that they link to. */
export function populateQuery(schema: Schema, model: Model): Record<string, string> {
  const keysOf = (attributes: JsonValue | undefined, parent: string): string[] =>
    publicAttributes(attributes).flatMap(([name, attribute]) => {
      const key = `${parent}[${name}]`;
      const component = (uid: JsonValue | undefined, at: string): string[] => {
        const inner = keysOf(schema.components.get(String(uid)), `${at}[populate]`);
        return inner.length > 0 ? inner : [at];
      };
      const type = dig(attribute, 'type');
      const zone = dig(attribute, 'components');
      if (type === 'component') return component(dig(attribute, 'component'), key);
      if (Array.isArray(zone)) return zone.flatMap((uid) => component(uid, `${key}[on][${uid}]`));
      return type === 'media' || (type === 'relation' && isReadable(schema, model, attribute)) ? [key] : [];
    });
  return Object.fromEntries(keysOf(model.attributes, 'populate').map((key) => [key, 'true']));
}

/** Pointers to the relations of an entry that `populateQuery` leaves out. */
export function unreadRelations(schema: Schema, model: Model, entry: JsonValue): string[] {
  const visit = (value: JsonValue | undefined, uid: JsonValue | undefined, pointer: string): string[] => {
    if (Array.isArray(value))
      return value.flatMap((row, index) => visit(row, dig(row, '__component') ?? uid, `${pointer}/${index}`));
    if (!isObject(value)) return [];
    const attributes = pointer === '' ? model.attributes : schema.components.get(String(uid));
    return publicAttributes(attributes).flatMap(([name, attribute]) => {
      const [type, child] = [dig(attribute, 'type'), childPointer(pointer, name)];
      if (type === 'relation') return isReadable(schema, model, attribute) ? [] : [child];
      const holdsComponents = type === 'component' || type === 'dynamiczone';
      return holdsComponents ? visit(value[name], dig(attribute, 'component'), child) : [];
    });
  };
  return visit(entry, undefined, '');
}

function publicAttributes(attributes: JsonValue | undefined): [string, JsonValue][] {
  return Object.entries(isObject(attributes) ? attributes : {}).filter(([, field]) => !dig(field, 'private'));
}

function isReadable({ models }: Schema, owner: Model, relation: JsonValue): boolean {
  const target = models.get(String(dig(relation, 'target')));
  // An entry without drafts links to both copies of one that has them. A webhook gives both, and the API one.
  return target !== undefined && (owner.hasDrafts || !target.hasDrafts);
}
