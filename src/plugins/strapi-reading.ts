import { dig, isObject, type JsonValue, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { fieldsOf, joinId, optionalDate } from './fields.js';
import type { FoundState, Reading, SenderApi } from './reading.js';
import { populateQuery, schemaOf, unexpected, unreadRelations } from './strapi-schema.js';

type Query = Record<string, string | number>;

const FILES = { path: '/api/upload/files', model: 'upload.file' };

export const strapiReading: Reading = {
  url: { help: 'The address of your Strapi 5, without /api.', example: 'https://strapi.example.com' },
  token: {
    help: "A custom API token that allows find on your content types and on Upload, listLocales, and the Content-type Builder's getContentTypes and getComponents.",
  },

  async check(api): Promise<void> {
    await schemaOf(api);
  },

  async *list(api): AsyncIterable<FoundState[]> {
    const schema = await schemaOf(api);
    for (const model of schema.models.values()) {
      // The draft is what was edited last, and what the webhooks follow.
      const query = { ...populateQuery(schema, model), status: 'draft' };
      const pages = model.isSingle
        ? singleEntries(api, model.path, query)
        : pagesOf(api, model.path, { ...query, locale: '*', 'pagination[pageSize]': 100 });
      for await (const entries of pages) {
        if (model.hasDrafts && entries.some((entry) => dig(entry, 'publishedAt')))
          throw invalid(`${model.path} gives published entries when it is asked for drafts.`);
        yield entries.map((entry) => ({
          ...stateOf(model.name, entry),
          unknown: unreadRelations(schema, model, entry),
        }));
      }
    }
    if (await mayReadFiles(api))
      for await (const files of pagesOf(api, FILES.path, { limit: 100 })) yield files.map(fileStateOf);
  },

  async covers(api, { objectId, labels }): Promise<boolean> {
    // These ids are from before an upgrade from Strapi 4.
    if (objectId.startsWith(`${labels.model}:`)) return false;
    if (labels.model === FILES.model) return mayReadFiles(api);
    // A single type's absence shows only as a 404, which proves nothing.
    const { models } = await schemaOf(api);
    return [...models.values()].some(({ name, isSingle }) => name === labels.model && !isSingle);
  },
};

function mayReadFiles(api: SenderApi): Promise<boolean> {
  return api.once('files', async () => (await api.find(FILES.path, { limit: 1 })) !== undefined);
}

/** Goes on until a page is empty, since a project can cap the size of a page. */
async function* pagesOf(api: SenderApi, path: string, query: Query): AsyncIterable<JsonValue[]> {
  for (let lastId = 0; ; ) {
    const { json } = await api.get(path, { ...query, sort: 'id:asc', 'filters[id][$gt]': lastId });
    const rows = path === FILES.path ? json : dig(json, 'data');
    if (!Array.isArray(rows)) throw unexpected();
    if (rows.length === 0) return;
    for (const row of rows) {
      const id = Number(textOf(dig(row, 'id')));
      if (!(id > lastId)) throw unexpected();
      lastId = id;
    }
    yield rows;
  }
}

/** A single type gives one locale at a time. */
async function* singleEntries(api: SenderApi, path: string, query: Query): AsyncIterable<JsonValue[]> {
  const locales = (await api.once('locales', () => api.find('/api/i18n/locales')))?.json ?? [{}];
  if (!Array.isArray(locales)) throw unexpected();
  for (const locale of locales) {
    const reply = await api.find(path, { ...query, locale: textOf(dig(locale, 'code')) });
    if (reply) yield [dig(reply.json, 'data') ?? null];
  }
}

function stateOf(model: string, data: JsonValue): FoundState {
  const documentId = textOf(dig(data, 'documentId'));
  if (!documentId || !isObject(data)) throw unexpected();
  const locale = textOf(data.locale);
  return {
    objectId: joinId(locale ? [documentId, locale] : [documentId]),
    data,
    changeDate: optionalDate(data.updatedAt, 'updatedAt'),
    labels: { model, locale },
  };
}

function fileStateOf(file: JsonValue): FoundState {
  const data = fieldsOf(file, (name) => name !== 'isUrlSigned');
  // A private provider signs the URLs anew for each request.
  return { ...stateOf(FILES.model, data), unknown: dig(file, 'isUrlSigned') ? ['/url', '/formats'] : [] };
}
