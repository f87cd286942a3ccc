import { minute } from '../support/chronicle.js';
import { standIn } from './stand-in.js';

export const TOKEN = 'contentful-token';

export const link = (linkType, id) => ({ sys: { type: 'Link', linkType, id } });
const USERS = {
  u1: { sys: { type: 'User', id: 'u1' }, firstName: 'Ada', lastName: 'Ash', email: 'ada@example.com' },
  u2: { sys: { type: 'User', id: 'u2' }, firstName: '', lastName: '', email: 'bo@example.com' },
};

/** The Contentful space `s1`. `answer` may be set to answer a request in its place. */
export async function contentfulStandIn(environment = 'master') {
  const sys = (type, id, at, user = 'u1') => ({
    type,
    id,
    space: link('Space', 's1'),
    environment: link('Environment', environment),
    updatedAt: minute(at),
    updatedBy: link('User', user),
  });
  const space = {
    spaces: ['s1'],
    content_types: new Map(
      ['tea', 'shop'].map((id) => [id, { sys: sys('ContentType', id, 0), name: id, fields: [] }]),
    ),
    assets: new Map([['a', { sys: sys('Asset', 'a', 0), fields: { title: { en: 'Leaf' } } }]]),
    entries: new Map(),
    snapshots: [],
    answer: undefined,

    /** Saves a draft, and gives the webhook's body. */
    save(id, at, price, user = 'u1', model = 'tea') {
      space.entries.set(id, {
        metadata: { tags: [link('Tag', 'green')] },
        sys: {
          ...sys('Entry', id, at, user),
          contentType: link('ContentType', model),
          version: at + 1,
          fieldStatus: { '*': { en: 'draft' } },
        },
        fields: { price: { en: price } },
      });
      return space.entries.get(id);
    },

    /** Publishes the draft, and gives the webhook's body. */
    publish(id, at, user) {
      const draft = space.entries.get(id);
      const published = {
        ...draft.sys,
        ...sys('Entry', id, at, user),
        fieldStatus: { '*': { en: 'published' } },
      };
      space.entries.set(id, { ...draft, sys: published });
      space.snapshots.unshift({
        sys: { type: 'Snapshot', id: `n${at}`, createdAt: minute(at), createdBy: link('User', user) },
        snapshot: { sys: published, fields: draft.fields },
      });
      return { ...draft, sys: { ...published, version: undefined, revision: 1 } };
    },
  };

  function route({ pathname: path, searchParams: query }) {
    const [skip, limit] = [Number(query.get('skip')), Number(query.get('limit') ?? 100)];
    const page = (all, total) => ({
      body: { sys: { type: 'Array' }, skip, limit, total, items: all.slice(skip, skip + limit) },
    });
    if (path === '/spaces')
      return page(
        space.spaces.map((id) => ({ sys: { type: 'Space', id } })),
        space.spaces.length,
      );
    const user = USERS[path.replace('/spaces/s1/users/', '')];
    if (user) return { body: user };
    const [list, id, snapshots] = path.replace(`/spaces/s1/environments/${environment}/`, '').split('/');
    if (!space[list]) return undefined;
    if (!id) return page([...space[list].values()], space[list].size);
    if (snapshots !== 'snapshots' || list === 'assets' || environment !== 'master') return undefined;
    return page(space.snapshots.filter(({ snapshot }) => snapshot.sys.id === id));
  }

  const server = await standIn(({ url, headers }) =>
    headers.authorization === `Bearer ${TOKEN}` ? (space.answer?.(url) ?? route(url)) : { status: 401 },
  );
  return Object.assign(space, server);
}
