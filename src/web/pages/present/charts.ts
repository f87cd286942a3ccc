import { DateTime } from 'luxon';
import { DAY } from '../../../lib/time.js';
import type { Activity } from '../../../search/activity.js';
import type { Format } from '../format.js';

interface Bar {
  /** As a fraction of the tallest bar. */
  height: number;
  label: string;
  /** Missing for a bar with nothing in it. */
  href: string | undefined;
}

export interface BarChart {
  bars: Bar[];
  caption: string;
  most: string;
  first: string;
  last: string;
}

const MAX_BARS = 90;

/** `linkTo` gives the URL of the changes page for one bar's dates. */
export function barChart(
  { days, counts, sampleOf }: Activity,
  format: Format,
  linkTo: (since: string, until: string) => string,
): BarChart {
  const span = days.last - days.first + 1;
  const width = [1, 7, 30].find((each) => span / each <= MAX_BARS) ?? Math.ceil(span / MAX_BARS);
  const totals: number[] = new Array(Math.ceil(span / width)).fill(0);
  for (const [day, count] of counts) {
    const index = Math.floor((day - days.first) / width);
    if (day >= days.first && day <= days.last) totals[index] = (totals[index] ?? 0) + count;
  }
  const most = Math.max(...totals);
  const date = (day: number, pattern = 'd LLL yyyy'): string =>
    DateTime.fromMillis(day * DAY, { zone: 'utc', locale: 'en-US' }).toFormat(pattern);
  // Days are counted in UTC. Where pages are in another zone, a plain date would be read as another day.
  const isUtc = /^(?:Etc\/)?(?:UTC|GMT)$/i.test(format.timezone);

  const bars = totals.map((total, index) => {
    const first = days.first + index * width;
    const last = Math.min(first + width - 1, days.last);
    const href = isUtc
      ? linkTo(date(first, 'yyyy-MM-dd'), date(last, 'yyyy-MM-dd'))
      : linkTo(format.instant(first * DAY), format.instant((last + 1) * DAY - 1));
    return {
      height: total / (most || 1),
      label: `${date(first)}${last > first ? ` to ${date(last)}` : ''}: ${format.count(total, 'version')}`,
      href: total > 0 ? href : undefined,
    };
  });
  const sum = totals.reduce((a, b) => a + b, 0);
  const what = sampleOf
    ? `${format.number(sum)} of the newest ${format.number(sampleOf)} matches`
    : format.count(sum, 'version');
  return {
    bars,
    caption: `${what}, by ${width === 1 ? 'day' : `${width} days`}${isUtc ? '' : ' in UTC'}`,
    most: format.number(most),
    first: date(days.first),
    last: date(days.last),
  };
}

export interface Line {
  /** An SVG path in a box of 100 by 100. */
  path: string;
  low: number;
  high: number;
}

/** A number's history, oldest first, as steps: a value holds until it changes. */
export function stepLine(points: readonly { time: number; value: number }[]): Line | undefined {
  const [first] = points;
  const values = points.map((point) => point.value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (!first || low === high || !Number.isFinite(high - low)) return undefined;
  const length = (points.at(-1)?.time ?? 0) - first.time;
  const y = (value: number): string => (95 - ((value - low) / (high - low)) * 90).toFixed(1);
  const steps = points.map(({ time, value }, index) => {
    const along = length > 0 ? (time - first.time) / length : index / (points.length - 1);
    return `H${(along * 94).toFixed(1)}V${y(value)}`;
  });
  return { path: `M0 ${y(first.value)}${steps.join('')}H100`, low, high };
}
