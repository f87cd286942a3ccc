import { diff } from '../../../diff/diff.js';
import type { Version } from '../../../history/read/content.js';
import { readVersionNumber } from '../page-input.js';
import { bylineOf, compare } from '../present/rows.js';
import { ROOM } from '../present/value.js';
import { sendObjectPage, type Visit } from './object-page.js';
import { download, MAX_ROWS, undoOf, undoPatch } from './version.js';

/** With more versions than this, the pickers take a number instead of listing them. */
const MAX_LISTED = 100;

/** Any two versions side by side. Without a choice, they are the newest two. */
export async function showComparison(visit: Visit): Promise<void> {
  const { services, object, type, asked } = visit;
  const newest = await services.reader.versionInfos(object, {
    order: 'desc',
    limit: object.versions > MAX_LISTED ? 2 : MAX_LISTED,
  });
  const chosen = {
    from: asked('from') || String((newest[1] ?? newest[0])?.number),
    to: asked('to') || String(newest[0]?.number),
  };
  const read = (text: string): Promise<Version | undefined> =>
    visit.problems.try(() => services.reader.version(object, { number: readVersionNumber(text) }));
  const [from, to] = [await read(chosen.from), await read(chosen.to)];
  if (from && to && asked('download'))
    return download(visit, `${to.number}-to-${from.number}`, undoPatch(from.data, to.data));

  const withIgnored = asked('ignored') !== '';
  const { changes, coarse } = diff(from?.data, to?.data);
  const options = { room: ROOM.whole, maxRows: MAX_ROWS, withIgnored };
  await sendObjectPage(visit, 'compare', {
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
        undo: undoOf(from.data, to.data),
      },
  });
}
