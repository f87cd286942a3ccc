import type { JsonObject } from '../../json/value.js';
import { DAY } from '../../lib/time.js';
import type { SampleDelivery } from './deliveries.js';

/** A product that existed before tracking began. One of its edits never arrives, and one has a wrong date. */
export function olderProductDeliveries(): SampleDelivery[] {
  const product = (price: number, roast: string): JsonObject => ({
    title: 'Peru Cajamarca',
    status: 'active',
    price,
    roast,
    description: 'A mild coffee with notes of almond and pear.',
  });
  const daysAgo = (days: number): number => (Math.floor(Date.now() / DAY) - days + 0.4) * DAY;
  const edit = (time: number, editor: string, previous: JsonObject, data: JsonObject): SampleDelivery => ({
    id: 'CF-100',
    event: 'update',
    time: Math.round(time),
    editor,
    previous,
    data,
  });
  return [
    edit(daysAgo(9), 'mara@example.com', product(11, 'medium'), product(11.5, 'medium')),
    edit(daysAgo(4), 'jonas@example.com', product(12, 'light'), product(12.5, 'light')),
    edit(daysAgo(-3650), 'priya@example.com', product(12.5, 'light'), product(13, 'light')),
  ];
}
