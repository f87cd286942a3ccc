import { dig, isObject, type JsonValue, textOf } from '../json/value.js';
import { invalid, type Refusal } from '../lib/refusal.js';
import { fieldsOf, optionalDate } from './fields.js';
import { unloadedLists } from './ghost-relations.js';
import type { OptionSpec, Options } from './plugin.js';
import type { FoundState, Reading, SenderApi } from './reading.js';
import { hmac } from './signatures.js';

const ADMIN = '/ghost/api/admin';
const POST_QUERY = {
  formats: 'mobiledoc,lexical,html,plaintext',
  include: 'tags,authors,authors.roles,tiers',
};
const QUERIES = new Map<string, Record<string, string>>([
  ['post', POST_QUERY],
  ['page', POST_QUERY],
  ['tag', {}],
  ['member', { include: 'tiers' }],
]);
/** No webhook has these, or has them in this shape. The link would also let its reader unsubscribe the member. */
const API_ONLY = ['unsubscribe_url', 'email_suppression', 'attribution', 'subscriptions'];

export const syncKinds: OptionSpec = {
  name: 'sync_kinds',
  help: 'What a sync reads, out of post, page, tag and member. By default it reads all but members.',
  example: 'post, page, tag, member',
  check(value): void {
    if (!kindsOf({ sync_kinds: value }).every((kind) => QUERIES.has(kind)))
      throw invalid('It must list some of post, page, tag and member, with commas between them.');
  },
};

export const ghostReading: Reading = {
  url: { help: "The address of your site's admin, without /ghost.", example: 'https://example.ghost.io' },
  token: { help: 'The Admin API key of a custom integration.' },

  authorize(token): Record<string, string> {
    const [, kid, secret] = /^([\da-f]+):([\da-f]+)$/i.exec(token) ?? [];
    if (!secret) throw invalid('The api_token must be an Admin API key, which has a colon in it.');
    // Dated a minute back, in case Ghost's clock is behind. Ghost allows five minutes.
    const iat = Math.floor(Date.now() / 1000) - 60;
    const signed = [
      { alg: 'HS256', typ: 'JWT', kid },
      { iat, exp: iat + 300, aud: '/admin/' },
    ]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    const signature = hmac(Buffer.from(secret, 'hex'), signed).toString('base64url');
    return { authorization: `Ghost ${signed}.${signature}` };
  },

  async check(api, options): Promise<void> {
    for (const kind of kindsOf(options)) await pageOf(api, kind, 1, 1);
  },

  async *list(api, options): AsyncIterable<FoundState[]> {
    for (const kind of kindsOf(options))
      for (let page = 1, isLast = false; !isLast; page++) {
        const found = await pageOf(api, kind, page, 100);
        isLast = found.isLast;
        yield found.states;
      }
  },

  async covers(api, { labels }, options): Promise<boolean> {
    if (!kindsOf(options).includes(String(labels.kind))) return false;
    // A staff token looks like an integration's key, but may list only its user's posts. An integration has no user.
    return !(await api.once('user', () => api.find(`${ADMIN}/users/me/`)));
  },
};

function kindsOf({ sync_kinds }: Options): string[] {
  return (sync_kinds || 'post,page,tag').split(',').map((kind) => kind.trim());
}

async function pageOf(
  api: SenderApi,
  kind: string,
  page: number,
  limit: number,
): Promise<{ states: FoundState[]; isLast: boolean }> {
  const { json } = await api.get(`${ADMIN}/${kind}s/`, {
    ...QUERIES.get(kind),
    order: 'id asc',
    page,
    limit,
  });
  const records = dig(json, `${kind}s`);
  const pagination = dig(json, 'meta', 'pagination');
  const next = dig(pagination, 'next');
  if (!Array.isArray(records) || dig(pagination, 'page') !== page || (next !== null && next !== page + 1))
    throw unexpected();
  return { states: records.map((record) => stateOf(kind, record)), isLast: next === null };
}

function stateOf(kind: string, record: JsonValue): FoundState {
  const objectId = textOf(dig(record, 'id'));
  if (!objectId || !isObject(record)) throw unexpected();
  const data = fieldsOf(record, (name) => !API_ONLY.includes(name));
  return {
    objectId,
    data,
    unknown: unloadedLists(kind, data, false),
    changeDate: optionalDate(record.updated_at, 'updated_at'),
    labels: { kind },
  };
}

function unexpected(): Refusal {
  return invalid("The reply is not what Ghost's Admin API sends. Check api_url.");
}
