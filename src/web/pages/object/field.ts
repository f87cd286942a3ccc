import { queryString } from '../../../config/links.js';
import type { Change } from '../../../diff/change.js';
import { diff } from '../../../diff/diff.js';
import { fieldName } from '../../../diff/field-name.js';
import { isFirstSight } from '../../../history/read/content.js';
import { type FieldChange, fieldHistory } from '../../../history/read/field-history.js';
import { isPointer, valueAt } from '../../../json/pointer.js';
import { isContainer, isNumber, type JsonValue } from '../../../json/value.js';
import { invalid } from '../../../lib/refusal.js';
import { renderByDay } from '../by-day.js';
import { readVersionNumber } from '../page-input.js';
import { bylineOf } from '../present/byline.js';
import { type Line, stepLine } from '../present/charts.js';
import { compare } from '../present/rows.js';
import { LIMITS } from '../present/value.js';
import { download, type ObjectRequest, sendObjectPage } from './object-page.js';

const MAX_ROWS = 8;

/** The versions in which one field changed, from some version back. */
export async function showField(context: ObjectRequest): Promise<void> {
  const { services, object, type, param } = context;
  const path = param('field');
  if (!isPointer(path)) throw invalid(`The field "${path}" is not a JSON Pointer such as /attributes/price.`);
  const from = await services.reader.version(object, {
    number: param('version') ? readVersionNumber(param('version')) : undefined,
  });
  if (param('download')) return download(context, `${from.number}-field`, valueAt(from.data, path));

  const { changes, rest } = await fieldHistory(services.reader, object, from, path);
  const field = fieldName(valueAt(from.data, path) === undefined ? from.before : from.data, path);
  const { days, shown } = renderByDay(context.response, changes, false, (change) => {
    const compared = {
      before: change.before,
      data: change.after,
      changes: fieldDiff(change, type.arrayKeys),
    };
    const { rows, unshown } = compare(compared, type, {
      limits: LIMITS.timeline,
      maxRows: MAX_ROWS,
      withIgnored: true,
    });
    // Row paths are relative to the field, so they cannot be links. The row for the field itself gets its
    // name.
    const named = rows.map((row) => ({
      ...row,
      path: undefined,
      ignored: false,
      field: row.path === '' ? [field.at(-1), ...row.field.slice(1)] : row.field,
    }));
    const firstSeen = change.isEarlier || isFirstSight(change.version, type);
    const entry = {
      ...bylineOf(change.version),
      rows: named,
      unshown,
      hasContent: true,
      firstSeen,
      oldIsUnknown: firstSeen && !change.version.coverage.gap,
    };
    return { time: change.version.changeDate, view: 'pages/parts/entry', data: { entry, here: queryString } };
  });

  const firstUnshown = changes[shown.length];
  const further = firstUnshown ? { number: firstUnshown.version.number, path: firstUnshown.path } : rest;
  await sendObjectPage(context, 'field', {
    tab: 'history',
    field,
    pointer: path,
    upTo: from.id === object.head.id ? undefined : from.number,
    days,
    line: numberChart(changes),
    span: [changes.at(-1)?.version.changeDate, changes[0]?.version.changeDate],
    further: further && queryString({ field: further.path, version: further.number }),
  });
}

function fieldDiff({ before, after }: FieldChange, arrayKeys: readonly string[]): Change[] {
  return before === undefined && isContainer(after)
    ? [{ kind: 'added', path: '', after }]
    : diff(before, after, arrayKeys).changes;
}

/** Shops often send prices as text, so digits in a string count as a number here. */
function numberChart(changes: readonly FieldChange[]): Line | undefined {
  const isNumeric = (value: JsonValue | undefined): boolean =>
    isNumber(value) || (typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value));
  const set = changes.filter(({ after }) => after !== undefined && after !== null).toReversed();
  if (!set.every(({ after }) => isNumeric(after))) return undefined;
  return stepLine(
    set.map(({ version, after }) => ({ time: version.changeDate, value: Number(String(after)) })),
  );
}
