import { type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { shorten } from '../lib/text.js';
import { createDelivery } from './delivery.js';
import { asOneId, requiredText } from './fields.js';
import { compileEach, compileField, compileIdParts, type Scope } from './paths/field.js';
import type { Options, Plugin } from './plugin.js';
import type { ApiReply, FoundState, SenderApi } from './reading.js';

const MAX_PAGES = 100_000;

export const jsonUrl: Plugin = {
  id: 'JsonUrl',
  description: 'Any JSON document or paged list, read from a URL.',
  setup: [
    'Set api_url to the address of the JSON, and sync_every to how often it should be read.',
    'For a list, set each to the path of its items, and object_id to the path of an id within one item.',
  ],
  options: [
    {
      name: 'each',
      example: '$.items',
      help: 'The items of a list, each of which is an object. Without this and object_id, the whole document is one.',
      check: compileEach,
    },
    {
      name: 'object_id',
      example: '$.id',
      help: "An item's id. Paths with commas between them are joined.",
      check: compileIdParts,
    },
    {
      name: 'next',
      example: '$.links.next',
      help: "The next page's URL, if it is not in a Link header.",
      check: compileField,
    },
  ],
  takesNoWebhooks: true,

  read: {
    url: {
      help: 'The address of the JSON. It is shown and exported, so put no secret in it.',
      example: 'https://example.com/items.json',
    },
    token: { help: 'A bearer token, if the address needs one.', optional: true },
    async check(api, options): Promise<void> {
      objectsIn(await api.get(''), options);
    },
    list,
    covers: () => true,
  },

  extract(): never {
    throw invalid('This type reads from its api_url, and takes no webhooks.');
  },
};

async function* list(api: SenderApi, options: Options): AsyncGenerator<FoundState[]> {
  const asked = new Set<string>();
  for (let url: string | undefined = ''; url !== undefined; ) {
    if (asked.has(url)) throw invalid('The links to the next page go in a circle. Check the option next.');
    if (asked.add(url).size > MAX_PAGES)
      throw invalid(`The list has more than the limit of ${MAX_PAGES} pages.`);
    const reply = await api.get(url);
    const objects = objectsIn(reply, options);
    url = options.object_id ? nextUrl(reply, options) : undefined;
    yield objects;
  }
}

function objectsIn(reply: ApiReply, { each, object_id }: Options): FoundState[] {
  if (!object_id) {
    if (each) throw invalid('The option each needs object_id, the path of an id within one item.');
    return [{ objectId: 'document', data: reply.json }];
  }
  const items = compileEach(each ?? '$')(reply.json);
  if (!items) throw invalid(`The reply has no list at ${each ?? '$'}. Check the option each.`);
  const idParts = compileIdParts(object_id);
  const scope = scopeOf(reply);
  const ids = new Set<string>();
  return items.map((item, index) => {
    const parts = idParts.map((part) =>
      requiredText(part.find({ ...scope, item }), `The object_id (${object_id}) of item ${index + 1}`),
    );
    const objectId = asOneId(parts);
    if (ids.has(objectId))
      throw invalid(`Two items have the id "${shorten(objectId, 80)}". Choose an object_id that is unique.`);
    ids.add(objectId);
    return { objectId, data: item };
  });
}

function nextUrl(reply: ApiReply, { next }: Options): string | undefined {
  const found: JsonValue | undefined = next
    ? compileField(next).find(scopeOf(reply))
    : nextInLinkHeader(reply.headers.link ?? '');
  if (found === undefined || found === '' || found === false) return undefined;
  // Passing over it would make the later pages' objects look deleted.
  if (typeof found !== 'string' || !URL.canParse(found, reply.url))
    throw invalid(
      `The next page is given as ${shorten(textOf(found) ?? 'something else', 40)}, which is no URL.`,
    );
  return new URL(found, reply.url).href;
}

function nextInLinkHeader(header: string): string | undefined {
  for (const [, url, parameters = ''] of header.matchAll(/<([^<>]*)>([^<]*)/g)) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;,]+))/i.exec(parameters) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(/\s+/).includes('next')) return url;
  }
  return undefined;
}

/** Paths can read a reply's headers as they read a delivery's. */
function scopeOf({ json, headers, url }: ApiReply): Scope {
  return {
    delivery: createDelivery({ method: 'GET', url, headers, body: Buffer.alloc(0) }),
    body: json,
    item: json,
  };
}
