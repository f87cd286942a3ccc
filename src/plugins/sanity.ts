import { parseFlag } from '../config/user-input.js';
import { dig, isObject, textOf } from '../json/value.js';
import { invalid } from '../lib/refusal.js';
import { fieldsOf, joinId, optionalDate, requiredHeader, requiredText, signedTime } from './fields.js';
import type { Extraction, Plugin } from './plugin.js';
import { headerValues, hmac, isRecent, isSignature } from './signatures.js';

export const sanity: Plugin = {
  id: 'Sanity',
  credential: 'our-secret',
  description: 'Documents from Sanity.',
  setup: [
    "In Sanity's project management, open API, then Webhooks, and create a webhook that posts to the URL above.",
    'Choose one dataset, and trigger on create, update and delete.',
    'To record editors and old values, set the projection to {..., "_editor": identity(), "_before": before()}.',
    "Enter a secret of your choice, without a comma, and save the same as this type's secret.",
  ],
  options: [
    {
      name: 'separate_datasets',
      kind: 'flag',
      help: 'Keep the documents of each dataset apart, as ID:DATASET. Set it if the webhook watches all datasets.',
    },
  ],
  ignore: ['/_rev', '/_updatedAt', '/_system', '/_editor', '/_before'],
  title: ['/title', '/name', '/slug/current'],

  verify({ headers, body }, secret): boolean {
    const header = headers['sanity-webhook-signature'];
    const [time] = headerValues(header, 't');
    return (
      isRecent(time, 'milliseconds') &&
      isSignature(hmac(secret, `${time}.`, body).toString('base64url'), ...headerValues(header, 'v1'))
    );
  },

  extract(delivery, options): Extraction {
    const { headers } = delivery;
    const action = requiredHeader(delivery, 'sanity-operation').toLowerCase();
    if (action !== 'create' && action !== 'update' && action !== 'delete')
      throw invalid(`The header sanity-operation must be create, update or delete, not "${action}".`);
    // A delete sends whatever the projection makes of a document that is gone, which may be nothing.
    const deleted = action === 'delete';
    const body = deleted && delivery.body.length === 0 ? null : delivery.json();
    if (!deleted && !isObject(body))
      throw invalid(
        "The body is not a document. Leave the webhook's projection empty, or start it with {...",
      );
    const id = requiredText(dig(body, '_id') ?? headers['sanity-document-id'], '_id');
    const dataset = headers['sanity-dataset'];
    const time = headers['sanity-transaction-time'] ?? (deleted ? undefined : dig(body, '_updatedAt'));
    const before = dig(body, '_before');
    return [
      {
        objectId: parseFlag(options.separate_datasets) && dataset ? joinId([id, dataset]) : id,
        action,
        event: action,
        data: deleted ? undefined : fieldsOf(body, (name) => name !== '_before'),
        previous: isObject(before) ? before : undefined,
        changeDate: optionalDate(time, 'sanity-transaction-time or _updatedAt'),
        sentAt: signedTime(headerValues(headers['sanity-webhook-signature'], 't')[0], 'milliseconds'),
        version: (deleted ? undefined : textOf(dig(body, '_rev'))) ?? headers['sanity-transaction-id'],
        changedBy: textOf(dig(body, '_editor')),
        deliveryId: headers['idempotency-key']?.replace(/^"(.*)"$/, '$1'),
        labels: { dataset, model: textOf(dig(body, '_type')) },
        formerly: { data: deleted ? undefined : body },
      },
    ];
  },
};
