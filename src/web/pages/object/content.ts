import { stringifyJson } from '../../../json/exact-json.js';
import { notFound } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import { readPageDate, readVersionNumber } from '../page-input.js';
import { bylineOf } from '../present/byline.js';
import { displayValue, LIMITS } from '../present/value.js';
import { type ObjectRequest, sendObjectPage } from './object-page.js';

const MAX_JSON_SHOWN = 300_000;

/** The whole object as a tree or as JSON: now, in one version, or as of a time. */
export async function showContent(context: ObjectRequest): Promise<void> {
  const { services, object, format, param } = context;
  const version = await context.queryErrors.try(async () => {
    const number = param('version') ? readVersionNumber(param('version')) : undefined;
    const at = param('at') ? readPageDate(param('at'), 'The time', format, 'end') : undefined;
    const found = await services.reader.findVersion(object, { number, at });
    if (found) return found;
    throw notFound(
      at === undefined
        ? `There is no version ${number}.`
        : `Nothing is recorded of this object by ${format.full(at)}.`,
    );
  });
  const data = version?.data;
  const json = param('view') === 'json' && data !== undefined ? stringifyJson(data, 2) : undefined;
  await sendObjectPage(context, 'content', {
    tab: 'content',
    at: param('at'),
    asJson: param('view') === 'json',
    byline: version && bylineOf(version),
    isNewest: version?.id === object.head.id,
    inherited: version && !version.hasContent,
    json: json && shorten(json, MAX_JSON_SHOWN),
    jsonIsCut: json !== undefined && json.length > MAX_JSON_SHOWN,
    tree: data === undefined || json ? undefined : displayValue(data, LIMITS.whole),
  });
}
