import { minute } from '../support/chronicle.js';
import { standIn } from './stand-in.js';

export const TOKEN = 'dato-token';

const entity = (type, id, attributes, rest = {}) => ({ id, type, attributes, ...rest });
const link = (type, id) => ({ data: { type, id } });
const EDITORS = {
  '/users/1': entity('user', '1', { full_name: 'Ada Ash', email: 'ada@example.com' }),
  '/sso-users/1': entity('sso_user', '1', { first_name: null, last_name: null, username: 'bo@example.com' }),
  '/access_tokens/1': entity('access_token', '1', { name: 'Importer', token: 'another-secret' }),
};

/** A DatoCMS project with the primary environment `main`. `answer` may be set to answer a request in its place. */
export async function datoCmsStandIn() {
  const models = [
    entity('item_type', '1', { api_key: 'tea', modular_block: false }),
    entity('item_type', '2', { api_key: 'note', modular_block: true }),
    entity('item_type', '3', { api_key: 'shop', modular_block: false }),
  ];
  const project = {
    models,
    records: new Map(),
    versions: [],
    uploads: [entity('upload', '1', { filename: 'leaf.png', updated_at: minute(0) })],
    answer: undefined,

    /** Saves a draft, and gives the record. */
    save(id, at, price, editor = 'user', model = '1') {
      const attributes = {
        price,
        notes: [
          entity('item', `b${id}`, { text: 'Hot' }, { relationships: { item_type: link('item_type', '2') } }),
        ],
      };
      const version = `v${project.versions.length + 1}`;
      const relationships = { item_type: link('item_type', model) };
      project.versions.push(
        entity('item_version', version, attributes, {
          relationships: { ...relationships, item: link('item', id), editor: link(editor, '1') },
          meta: { created_at: minute(at) },
        }),
      );
      const meta = { created_at: minute(at), status: 'draft', ...project.records.get(id)?.meta };
      Object.assign(meta, { updated_at: minute(at), current_version: version });
      project.records.set(id, entity('item', id, { ...attributes, position: 1 }, { relationships, meta }));
      return project.records.get(id);
    },

    setMeta(id, meta) {
      const record = project.records.get(id);
      project.records.set(id, { ...record, meta: { ...record.meta, ...meta } });
      return project.records.get(id);
    },
  };

  function route({ pathname: path, searchParams: query }) {
    const isNested = query.get('nested') === 'true';
    const shaped = (each) =>
      isNested || !each.attributes.notes
        ? each
        : { ...each, attributes: { ...each.attributes, notes: each.attributes.notes.map(({ id }) => id) } };
    const page = (all, most) => {
      const [offset, limit] = [Number(query.get('page[offset]')), Number(query.get('page[limit]') ?? 15)];
      if (limit > most) return { status: 422 };
      return {
        body: { data: all.slice(offset, offset + limit).map(shaped), meta: { total_count: all.length } },
      };
    };
    const one = (data) => data && { body: { data } };
    const [, list, id] = path.split('/');
    if (path === '/environments')
      return one(
        ['staging', 'main'].map((id) => ({ id, type: 'environment', meta: { primary: id === 'main' } })),
      );
    if (path === '/item-types') return one(models);
    if (path === '/uploads') return page(project.uploads, 500);
    if (path === '/items') {
      const isListed = ({ relationships, meta }) =>
        relationships.item_type.data.id === query.get('filter[type]') &&
        (query.get('version') === 'current' || meta.status !== 'draft');
      return page([...project.records.values()].filter(isListed), isNested ? 30 : 500);
    }
    if (list === 'items')
      return page(project.versions.filter((each) => each.relationships.item.data.id === id).reverse(), 50);
    if (list === 'versions') return one(project.versions.find((each) => each.id === id));
    if (path !== '/site') return one(EDITORS[path]);
    const owner = entity('account', '1', { first_name: 'Cy', last_name: 'Cole', email: 'cy@example.com' });
    return {
      body: { data: entity('site', '1', {}), included: query.get('include') === 'account' ? [owner] : [] },
    };
  }

  const server = await standIn(({ url, headers }) => {
    if (headers.authorization !== `Bearer ${TOKEN}`) return { status: 401 };
    if (headers['x-api-version'] !== '3') return { status: 400 };
    return project.answer?.(url) ?? route(url);
  });
  return Object.assign(project, server);
}
