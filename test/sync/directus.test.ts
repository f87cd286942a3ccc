import { describe, expect, it } from 'vitest';
import { editLines } from '../plugins/edit-lines.js';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { followedUp, REACHES_LOOPBACK, standIn, sync } from './stand-in.js';

const USER = '11111111-2222-4333-8444-555555555555';
const ANN = 'ann@example.com';

describe.each(ENGINES)('Directus on %s', (engine) => {
  const chronicle = useChronicle(engine, REACHES_LOOPBACK);
  const tea = (id, price = 5) => ({ id, title: 'Tea', price });
  const revision = (id, action, data, delta, timestamp = new Date().toISOString()) => ({
    id,
    data,
    delta,
    activity: { action, timestamp, user: { email: ANN } },
  });
  const send = (type, verb, fields) =>
    type.post({
      trigger: { event: `teas.items.${verb}`, collection: 'teas', ...fields },
      accountability: { user: USER },
    });

  /** The site gives two items a page. */
  async function connect() {
    const site = { items: [tea(1), tea(2), tea(3)], revisions: [], access: 'full', reply: null };
    const { url } = await standIn(({ url: { pathname, searchParams } }) => {
      const offset = Number(searchParams.get('offset'));
      const data = {
        '/permissions/me': { teas: { read: { access: site.access, fields: ['*'] } } },
        '/fields/teas': [{ field: 'id', schema: { is_primary_key: true } }],
        '/items/teas': site.reply ?? site.items.slice(offset, offset + 2),
        '/items/teas/1': site.items[0],
        '/revisions': searchParams.get('filter[item][_eq]') === '1' ? site.revisions : [],
        [`/users/${USER}`]: { email: ANN },
      }[pathname];
      return data ? { body: { data } } : { status: 403 };
    });
    const type = await chronicle.addType({
      plugin: 'Directus',
      options: { api_url: url, api_token: 'token' },
    });
    return { site, type };
  }

  it('merges the submitted fields without a token, for each item of a batch', async () => {
    const type = await chronicle.addType({ plugin: 'Directus' });
    await send(type, 'create', { key: 1, payload: { title: 'Tea', price: 5 } });
    await send(type, 'update', { keys: ['1', 2], payload: { price: null } });
    await send(type, 'delete', { keys: [1], payload: [1] });

    expect(await editLines(type, 'teas:1')).toEqual([
      'teas.items.create',
      'teas.items.update /price 5 > null',
      'teas.items.delete',
    ]);
    expect(await type.versions('teas:2')).toMatchObject([{ changed_by: USER }]);
  });

  it('ignores system collections, and refuses an update without keys or fields', async () => {
    const type = await chronicle.addType({ plugin: 'Directus' });
    expect((await type.post({ event: 'users.update', keys: [USER], payload: {} })).status).toBe(200);
    expect((await send(type, 'update', { payload: {} })).status).toBe(400);
    expect((await send(type, 'update', { keys: [1] })).status).toBe(400);
  });

  const whole = { ...tea(1, 6), title: 'Sencha' };
  it.each([
    ['takes the revision of its edit, not the item as it is now', whole, { title: 'Later' }, 'Sencha'],
    ['keeps what the webhook gave if two revisions fit', whole, { price: 7 }, 'Tea'],
    ["passes over another item's snapshot", { ...whole, id: 2 }, { title: 'Later' }, 'Tea'],
  ])('a follow-up %s', async (_, snapshot, laterEdit, title) => {
    const { site, type } = await connect();
    await sync(type);
    site.items[0] = { ...whole, ...laterEdit };
    site.revisions = [
      revision(1, 'update', snapshot, { price: 6 }),
      revision(2, 'update', site.items[0], laterEdit),
    ];
    await send(type, 'update', { keys: ['1'], payload: { price: 6 } });
    await followedUp(type);

    const titleChange = title === 'Tea' ? '' : `/title Tea > ${title}, `;
    expect((await editLines(type, 'teas:1')).at(-1)).toBe(`teas.items.update ${titleChange}/price 5 > 6`);
    expect((await type.versions('teas:1')).at(-1).changed_by).toBe(ANN);
  });

  it('brings the revisions, without the saves of content versions', async () => {
    const { site, type } = await connect();
    const input = { title: 'Tea', price: 4 };
    site.revisions = [
      revision(1, 'create', input, input, minute(0)),
      revision(2, 'version_save', { price: 9 }, { price: 9 }, minute(1)),
      revision(3, 'update', tea(1), { price: 5 }, minute(2)),
    ];
    await sync(type, '--history');

    expect(await type.versions('teas:1')).toMatchObject([
      { action: 'create', changed_by: ANN },
      { changed_by: ANN, changes: [{ path: '/price', before: 4, after: 5 }] },
    ]);
  });

  it.each([
    ['full', '1 changed, 1 deleted'],
    ['partial', '1 changed'],
  ])('with %s access finds %s', async (access, found) => {
    const { site, type } = await connect();
    await sync(type);
    Object.assign(site, { access, items: [tea(1), tea(3, 6)] });

    expect((await sync(type)).stdout).toMatch(new RegExp(`read: ${found}(?!,)`));
  });

  it.each([['text'], [{}], [[tea(1)]]])('refuses %j in place of each page', async (reply) => {
    const { site, type } = await connect();
    await sync(type);
    site.reply = reply;

    expect(await sync(type, '--allow-deletes')).toMatchObject({ code: 2 });
    expect(await type.versions('teas:2')).toHaveLength(1);
  });
});
