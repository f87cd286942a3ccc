import { standIn } from './stand-in.js';

export const TOKEN = 'storyblok-token';

/** The Storyblok space 5. `answer` may be set to answer a request in its place. */
export async function storyblokStandIn() {
  const space = {
    stories: new Map(),
    versions: [],
    answer: undefined,

    /** Saves a story, by default now. */
    save(id, price, user, { at = new Date().toISOString(), status = 'draft' } = {}) {
      const old = space.stories.get(id) ?? { id, name: 'Sencha', created_at: at, published: false };
      const content = { _uid: 'c1', component: 'tea', price };
      const author = { userid: `${user}@example.com`, friendly_name: user };
      const published = old.published || status === 'published';
      space.stories.set(id, { ...old, content, published, updated_at: at, last_author: author });
      const version = { id: space.versions.length + 1, story_id: id, created_at: at, release_id: null };
      space.versions.unshift({ ...version, status, user: author, content });
    },
  };

  function route({ pathname: path, searchParams: query }) {
    const page = (name, all, hasContent) => {
      const size = Math.min(Number(query.get('per_page') ?? 25), 100);
      const items = all.slice((Number(query.get('page') ?? 1) - 1) * size).slice(0, size);
      return {
        headers: { total: all.length, 'per-page': size },
        body: { [name]: items.map((each) => (hasContent ? each : { ...each, content: undefined })) },
      };
    };
    if (path === '/v1/spaces') return { body: { spaces: [{ id: 5 }] } };
    if (path === '/v1/spaces/5/stories') return page('stories', [...space.stories.values()], false);
    if (path === '/v1/spaces/5/story_versions') {
      const versions = space.versions.filter((each) => each.story_id === Number(query.get('by_story_id')));
      return page('story_versions', versions, query.get('show_content') === 'true');
    }
    const story = space.stories.get(Number(path.replace('/v1/spaces/5/stories/', '')));
    return story && { body: { story: { ...story, preview_token: { token: crypto.randomUUID() } } } };
  }

  const server = await standIn(async ({ url, headers }) =>
    headers.authorization === TOKEN ? ((await space.answer?.(url)) ?? route(url)) : { status: 401 },
  );
  return Object.assign(space, server);
}
