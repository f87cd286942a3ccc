import { dig, isObject, type JsonObject, type JsonValue, textOf } from '../json/value.js';
import { invalid, type Refusal } from '../lib/refusal.js';
import type { Options } from './event.js';
import { fieldsOf, optionalDate } from './fields.js';
import type { ApiReply, SenderApi } from './reading.js';

/** The rest of a story is about other stories or the editor's screen, or is a preview token. */
const STORY_FIELDS = [
  ...['id', 'uuid', 'name', 'slug', 'full_slug', 'path', 'translated_slugs', 'parent_id'],
  ...['is_folder', 'is_startpage', 'tag_list', 'sort_by_date', 'meta_data', 'content', 'published'],
  ...['publish_at', 'expire_at', 'created_at', 'updated_at', 'published_at', 'first_published_at'],
];

/** Few, since each version comes with its content. */
const VERSIONS_A_PAGE = 25;

export interface StoryVersion {
  id: string;
  date: number;
  /** As a webhook names people, so that one person has one name. */
  editor: string | undefined;
  isPublished: boolean;
  content: JsonObject;
}

function unexpected(what: string): Refusal {
  return invalid(`Storyblok answered without ${what}. Check api_url.`);
}

function idOf(entity: JsonValue | undefined): string {
  const id = textOf(dig(entity, 'id'));
  if (!id) throw unexpected('an id');
  return id;
}

export function dateOf(entity: JsonValue, name: string): number {
  const date = optionalDate(dig(entity, name), name);
  if (date === undefined) throw unexpected(name);
  return date;
}

function listOf({ json }: ApiReply, name: string): JsonValue[] {
  const list = dig(json, name);
  if (!Array.isArray(list)) throw unexpected(`a list of ${name}`);
  return list;
}

function pathOf(space: string, ...rest: string[]): string {
  return `/v1/spaces/${[space, ...rest].map(encodeURIComponent).join('/')}`;
}

export function spaceOf(api: SenderApi, options: Options): Promise<string> {
  return api.once('space', async () => {
    if (options.space_id) return options.space_id.replace(/^#/, '');
    const spaces = listOf(await api.get('/v1/spaces'), 'spaces');
    if (spaces.length !== 1)
      throw invalid('Set the option space_id, since the api_token has no single space.');
    return idOf(spaces[0]);
  });
}

/** The ids of all stories and folders. The list has no content. */
export async function* storyIds(api: SenderApi, space: string): AsyncIterable<string> {
  for (let page = 1, count = 0; ; page++) {
    const reply = await api.get(pathOf(space, 'stories'), { sort_by: 'created_at:asc', page, per_page: 100 });
    const ids = listOf(reply, 'stories').map(idOf);
    count += ids.length;
    const total = Number.parseInt(reply.headers.total ?? '', 10);
    if (Number.isNaN(total) || (ids.length === 0 && count < total)) throw unexpected('the whole list');
    yield* ids;
    if (count >= total) return;
  }
}

/** A story's draft as it is now. */
export async function findStory(api: SenderApi, space: string, id: string): Promise<JsonObject | undefined> {
  const reply = await api.find(pathOf(space, 'stories', id));
  if (!reply) return undefined;
  const story = fieldsOf(dig(reply.json, 'story'), (name) => STORY_FIELDS.includes(name));
  if (idOf(story) !== id || !(story.is_folder || isObject(story.content))) throw unexpected('the story');
  return story;
}

/** A story's versions, newest first. Given a time, it may stop once it has two that are no later. */
export async function versionsOf(
  api: SenderApi,
  space: string,
  id: string,
  time?: number,
): Promise<StoryVersion[]> {
  const versions: StoryVersion[] = [];
  const pageEnds = new Set<string>();
  for (let page = 1; ; page++) {
    const query = { by_story_id: id, show_content: true, page, per_page: VERSIONS_A_PAGE };
    // A webhook's story may have been deleted since.
    const reply = await api[time === undefined ? 'get' : 'find'](pathOf(space, 'story_versions'), query);
    const listed = reply ? listOf(reply, 'story_versions') : [];
    // A release's versions are not the story's until it is merged.
    versions.push(...listed.filter((version) => !dig(version, 'release_id')).map(toVersion));
    // The order of the pages is not documented.
    const isNewestFirst = (versions[0]?.date ?? 0) > (versions.at(-1)?.date ?? 0);
    const hasEnough =
      time !== undefined && isNewestFirst && versions.filter(({ date }) => date <= time).length > 1;
    if (hasEnough || listed.length < VERSIONS_A_PAGE)
      return versions.sort((a, b) => b.date - a.date || Number(b.id) - Number(a.id));
    // With no total to go by, a server that repeats a page would be asked for ever.
    if (pageEnds.has(idOf(listed.at(-1)))) throw unexpected('the next page');
    pageEnds.add(idOf(listed.at(-1)));
  }
}

function toVersion(version: JsonValue): StoryVersion {
  const content = dig(version, 'content');
  if (!isObject(content)) throw unexpected("a version's content");
  return {
    id: idOf(version),
    date: dateOf(version, 'created_at'),
    editor: textOf(dig(version, 'user', 'userid')) || undefined,
    isPublished: dig(version, 'status') === 'published',
    content,
  };
}
