import { describe, expect, it } from 'vitest';
import { minute, useChronicle } from '../support/chronicle.js';
import { ENGINES } from '../support/databases.js';
import { versionsOfObject } from './history.js';

describe.each(ENGINES)('Ghost on %s', (engine) => {
  const chronicle = useChronicle(engine);

  it('works out the action with and without an event name, and ignores site changes', async () => {
    const type = await chronicle.addType({ plugin: 'Ghost' });
    const post = (at, text, status) => ({
      id: 'p1',
      title: 'News',
      html: `<p>${text}</p>`,
      plaintext: text,
      status,
      updated_at: minute(at),
    });
    await type.post({ post: { current: post(0, 'a', 'published'), previous: {} } });
    await type.post({ post: { current: post(1, 'b', 'published'), previous: { plaintext: 'a' } } });
    await type.post({ event: 'post.unpublished', post: { current: post(2, 'b', 'draft'), previous: {} } });
    await type.post({ post: { current: {}, previous: post(2, 'b', 'draft') } });
    expect(await versionsOfObject(type, 'p1')).toEqual([
      'create post.added',
      'update post.edited changed:/html',
      'update post.unpublished changed:/status',
      'delete post.deleted',
    ]);
    for (const body of ['', {}, { event: 'site.changed' }]) expect((await type.post(body)).status).toBe(200);
    expect((await type.post({ product: {} })).status).toBe(400);
  });
});
