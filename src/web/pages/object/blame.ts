import { fieldName } from '../../../diff/field-name.js';
import { isRichText } from '../../../diff/rich-text.js';
import type { BlamedLeaf } from '../../../history/read/blame.js';
import { childPointer, isWithin, segmentsOf } from '../../../json/pointer.js';
import { childOf, type JsonValue } from '../../../json/value.js';
import { bylineOf } from '../present/byline.js';
import { displayValue, LIMITS } from '../present/value.js';
import { type ObjectRequest, sendObjectPage } from './object-page.js';

const PAGE_SIZE = 100;

/** Each field of the newest content, with the version that last set it. */
export async function showBlame(context: ObjectRequest): Promise<void> {
  const { services, object, type, param } = context;
  const { data, leaves } = await services.reader.blame(object);
  const withIgnored = param('ignored') !== '';
  const fields = withWholeRichTexts(
    data,
    leaves.filter(({ path }) => withIgnored || !type.ignore.covers(path)),
  );
  const pages = Math.ceil(fields.length / PAGE_SIZE);
  const page = Math.min(Math.max(Number.parseInt(param('page'), 10) || 1, 1), pages);
  await sendObjectPage(context, 'blame', {
    tab: 'blame',
    page,
    pages,
    withIgnored,
    rows: fields.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map(({ path, value, version }) => ({
      path,
      field: fieldName(data, path),
      value: displayValue(value, LIMITS.brief),
      byline: version && bylineOf(version),
    })),
  });
}

/** Merges the leaves of a rich text into one field, blamed on the latest version that set any part of it. */
function withWholeRichTexts(data: JsonValue | undefined, leaves: readonly BlamedLeaf[]): BlamedLeaf[] {
  const fields: BlamedLeaf[] = [];
  const notRichText = new Set<JsonValue | undefined>();
  for (const leaf of leaves) {
    const last = fields.at(-1);
    if (last && isWithin(leaf.path, last.path)) {
      if (leaf.version && (!last.version || leaf.version.position.compare(last.version.position) > 0))
        last.version = leaf.version;
      continue;
    }
    let value = data;
    let path = '';
    for (const segment of segmentsOf(leaf.path)) {
      if (!notRichText.has(value) && isRichText(value)) break;
      notRichText.add(value);
      value = childOf(value, segment);
      path = childPointer(path, segment);
    }
    fields.push({ path, value: value as JsonValue, version: leaf.version });
  }
  return fields;
}
