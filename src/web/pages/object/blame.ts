import { fieldName } from '../../../diff/field-name.js';
import { isRichText } from '../../../diff/rich-text.js';
import type { BlamedLeaf } from '../../../history/read/blame.js';
import { childPointer, isWithin, segmentsOf } from '../../../json/pointer.js';
import { childOf, type JsonValue } from '../../../json/value.js';
import { bylineOf } from '../present/rows.js';
import { ROOM, showValue } from '../present/value.js';
import { sendObjectPage, type Visit } from './object-page.js';

const PAGE = 100;

/** Each field of the newest content, with the version that last set it. */
export async function showBlame(visit: Visit): Promise<void> {
  const { services, object, type, asked } = visit;
  const { data, leaves } = await services.reader.blame(object);
  const withIgnored = asked('ignored') !== '';
  const fields = withWholeRichTexts(
    data,
    leaves.filter(({ path }) => withIgnored || !type.ignore.covers(path)),
  );
  const pages = Math.ceil(fields.length / PAGE);
  const page = Math.min(Math.max(Number.parseInt(asked('page'), 10) || 1, 1), pages);
  await sendObjectPage(visit, 'blame', {
    tab: 'blame',
    page,
    pages,
    withIgnored,
    rows: fields.slice((page - 1) * PAGE, page * PAGE).map(({ path, value, version }) => ({
      path,
      field: fieldName(data, path),
      value: showValue(value, ROOM.glance),
      byline: version && bylineOf(version),
    })),
  });
}

/** To a reader, rich text is one field. It is blamed on the latest version that set any part of it. */
function withWholeRichTexts(data: JsonValue | undefined, leaves: readonly BlamedLeaf[]): BlamedLeaf[] {
  const fields: BlamedLeaf[] = [];
  const plain = new Set<JsonValue | undefined>();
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
      if (!plain.has(value) && isRichText(value)) break;
      plain.add(value);
      value = childOf(value, segment);
      path = childPointer(path, segment);
    }
    fields.push({ path, value: value as JsonValue, version: leaf.version });
  }
  return fields;
}
