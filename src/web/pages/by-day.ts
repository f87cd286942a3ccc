import type { Response } from 'express';
import { pageFormat, renderPart } from './views.js';

export interface Day {
  name: string;
  /** HTML, one entry an item. */
  entries: string[];
}

/** Leaves space for the layout, so that a whole page stays under 200 KB. */
const MAX_BYTES = 160_000;

/** Draws items under their days until the page is full. `shown` holds those that fitted, in the order given. */
export function renderByDay<Item>(
  response: Response,
  items: readonly Item[],
  reverse: boolean,
  describe: (item: Item) => { time: number; view: string; data: object },
): { days: Day[]; shown: Item[] } {
  const drawn: { name: string; html: string }[] = [];
  let bytes = 0;
  for (const item of items) {
    const { time, view, data } = describe(item);
    const html = renderPart(response, view, data);
    bytes += Buffer.byteLength(html);
    if (bytes > MAX_BYTES && drawn.length > 0) break;
    drawn.push({ name: pageFormat(response).day(time), html });
  }

  const days: Day[] = [];
  for (const { name, html } of reverse ? drawn.toReversed() : drawn) {
    if (days.at(-1)?.name !== name) days.push({ name, entries: [] });
    days.at(-1)?.entries.push(html);
  }
  return { days, shown: items.slice(0, drawn.length) };
}
