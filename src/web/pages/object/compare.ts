import { diff } from '../../../diff/diff.js';
import type { Version } from '../../../history/read/content.js';
import { readVersionNumber } from '../page-input.js';
import { bylineOf } from '../present/byline.js';
import { compare } from '../present/rows.js';
import { LIMITS } from '../present/value.js';
import { download, type ObjectRequest, sendObjectPage } from './object-page.js';
import { undoPatch, undoPreview } from './undo.js';
import { MAX_ROWS } from './version.js';

/** With more versions than this, the pickers take a number instead of listing them. */
const MAX_LISTED = 100;

/** Any two versions side by side. Without a choice, they are the newest two. */
export async function showComparison(context: ObjectRequest): Promise<void> {
  const { services, object, type, param } = context;
  const newest = await services.reader.versionInfos(object, {
    order: 'desc',
    limit: object.versions > MAX_LISTED ? 2 : MAX_LISTED,
  });
  const chosen = {
    from: param('from') || String((newest[1] ?? newest[0])?.number),
    to: param('to') || String(newest[0]?.number),
  };
  const read = (text: string): Promise<Version | undefined> =>
    context.queryErrors.try(() => services.reader.version(object, { number: readVersionNumber(text) }));
  const [from, to] = [await read(chosen.from), await read(chosen.to)];
  if (from && to && param('download'))
    return download(context, `${to.number}-to-${from.number}`, undoPatch(from.data, to.data));

  const withIgnored = param('ignored') !== '';
  const { changes, coarse } = diff(from?.data, to?.data, type.arrayKeys);
  const options = { limits: LIMITS.whole, maxRows: MAX_ROWS, withIgnored };
  await sendObjectPage(context, 'compare', {
    tab: 'compare',
    chosen,
    withIgnored,
    choices: object.versions > MAX_LISTED || !from || !to ? undefined : newest.map(bylineOf),
    result: from &&
      to && {
        ...compare({ before: from.data, data: to.data, changes }, type, options),
        coarse,
        from: bylineOf(from),
        to: bylineOf(to),
        undo: undoPreview(from.data, to.data),
      },
  });
}
