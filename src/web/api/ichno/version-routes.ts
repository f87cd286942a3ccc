import { z } from 'zod';
import type { Scope } from '../../../access/scope.js';
import type { TrackedType } from '../../../catalog/catalog.js';
import type { NewEvent } from '../../../history/record/event.js';
import { ACTIONS } from '../../../history/tables/position.js';
import type { Labels } from '../../../history/tables/versions.js';
import { DEFAULT_SOURCE, DEFAULT_TYPE } from '../../../ingest/posted-versions.js';
import { notFound } from '../../../lib/refusal.js';
import { joinId } from '../../../plugins/fields.js';
import { time } from '../parameters.js';
import { type ApiCall, defineRoute, type Route, validate } from '../route.js';
import { jsonObject, jsonValue, namedValues, optional, uuid } from './fields.js';
import { group, keyedVersionJson, keyedVersionSchema } from './keyed-version.js';

const postSchema = z
  .strictObject({
    id: uuid.describe('A UUID that the client makes up. Posting it again stores nothing.'),
    object: optional(jsonObject).describe('The whole state of the object. Only a delete may leave it out.'),
    keys: optional(namedValues).describe(
      'What identifies the object, in any order. Sorted by name, they make its id: id:1:subset:user.',
    ),
    object_id: optional(z.string()).describe("The object's id as it is, in place of keys."),
    labels: optional(namedValues).describe('Facts about this version to search by.'),
    metadata: jsonValue.optional().describe('Any JSON value to keep with the version. It is not searched.'),
    source: optional(z.string()).describe(
      'An existing source. Left out, it is that of the key, or "default".',
    ),
    type: optional(z.string()).describe('The type, which is made on first use. Left out, it is "objects".'),
    action: optional(z.enum(ACTIONS)).describe(
      'Left out, it is update; or create, if there is no change_date and the object is new or deleted.',
    ),
    change_date: optional(time).describe('When the change was made. Left out, it is now.'),
    changed_by: optional(z.string()).describe('Who made the change.'),
  })
  .superRefine(({ object, keys, object_id, action }, context) => {
    const refuse = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    if (!object && action !== 'delete') refuse('object', 'is required, and must be a JSON object');
    if (keys && object_id !== undefined) refuse('keys', 'give keys or object_id, not both');
    if (object_id === undefined && Object.keys(keys ?? {}).length === 0)
      refuse('keys', 'must name the object, as {"id":1} does');
  })
  .meta({ id: 'NewVersion' });

type Post = z.output<typeof postSchema>;

const postedSchema = keyedVersionSchema
  .extend({
    changes: keyedVersionSchema.shape.changes.optional().describe('Left out for a key that may not read.'),
    duplicate: z.literal(true).optional().describe('This UUID had been posted before.'),
  })
  .meta({ id: 'PostedVersion' });

const ignoredSchema = z
  .object({ success: z.literal(true), id: z.string(), ignored: z.string().describe('Why.') })
  .meta({ id: 'IgnoredVersion' });

function postRoute(path: string, status: number, summary: string): Route {
  return defineRoute({
    method: 'post',
    path,
    group,
    summary,
    description: 'The reply comes once the version is on disk. A request is safe to repeat with the same id.',
    scope: 'write',
    body: postSchema,
    replies: {
      [status]: { description: 'The version.', schema: postedSchema },
      200: {
        description: 'The version belongs to history that was pruned or erased.',
        schema: ignoredSchema,
      },
      409: { description: 'The id has been used with another body.' },
      422: { description: 'The object fails a JSON Schema.' },
    },
    async handle(call) {
      const { services, key, body } = call;
      const event = toEvent(body);
      const result = await services.postedVersions.post(
        await destinationType(call, body),
        body.id,
        event,
        `key ${key.name}`,
      );
      if ('ignored' in result) return { status: 200, body: { success: true, id: body.id, ...result } };

      const { type, version, isRepeat } = result;
      const posted: z.output<typeof postedSchema> = {
        ...keyedVersionJson(type, event.objectId, version),
        duplicate: isRepeat || undefined,
      };
      if (key.scope !== 'write') return { status, body: posted };
      // A write-only key must not learn earlier content, whether from the changes or from inherited data.
      const data = version.hasContent ? posted.data : null;
      return { status, body: { ...posted, data, changes: undefined, coarse: undefined } };
    },
  });
}

/** The type that a post names, which may not have been made yet. */
async function destinationType(
  { key, scope }: Pick<ApiCall, 'key' | 'scope'>,
  post: Post,
): Promise<TrackedType> {
  const source = post.source ?? (key.sourceId === null ? DEFAULT_SOURCE : await onlySourceName(scope));
  // Only the default source is made on first use.
  if (source !== DEFAULT_SOURCE) await scope.source(source);
  return scope.typeOrUnsaved(source, post.type ?? DEFAULT_TYPE);
}

/** The name of the source that a key is limited to. The cached catalog may be older than that source. */
async function onlySourceName(scope: Scope): Promise<string> {
  const source = (await scope.contents()).sources[0] ?? (await scope.contents(0)).sources[0];
  if (!source) throw notFound('The source of this key has been deleted.');
  return source.name;
}

function toEvent(post: Post): NewEvent {
  return {
    objectId: post.object_id ?? objectIdFromKeys(post.keys ?? {}),
    action: post.action,
    data: post.object,
    keys: post.keys,
    labels: post.labels,
    metadata: post.metadata,
    changeDate: post.change_date,
    changedBy: post.changed_by,
    deliveryId: post.id,
  };
}

function objectIdFromKeys(keys: Labels): string {
  const names = Object.keys(keys).sort();
  return joinId(names.flatMap((name) => [name, String(keys[name])]));
}

const readVersion = defineRoute({
  method: 'get',
  path: '/version/:uuid',
  group,
  summary: 'Read a version by its UUID',
  scope: 'read',
  query: z.strictObject({
    source: z.string().optional().describe('The source to look in. Left out, all that the key reaches.'),
  }),
  replies: { 200: { description: 'The version.', schema: keyedVersionSchema } },
  async handle(call) {
    const id = validate(uuid, call.params.uuid, 'uuid');
    const found = await call.services.postedVersions.find(await call.scope.types(call.query.source), id);
    if (!found) throw notFound(`There is no version with the id ${id}.`);
    return { body: keyedVersionJson(found.type, found.object.objectId, found.version) };
  },
});

export const versionRoutes: readonly Route[] = [
  postRoute('/version', 201, 'Record a version'),
  postRoute('/version/async', 202, 'Record a version, answering 202'),
  readVersion,
];
