import { expect, it } from 'vitest';
import { formatInstant } from '../../src/json/dates.js';
import { parseUpperBound } from '../../src/json/time-bounds.js';

it.each([
  ['2026-01-15', '23:59:59.999'],
  ['20260115', '23:59:59.999'],
  ['15.01.2026', '23:59:59.999'],
  ['Thu, 15 Jan 2026', '23:59:59.999'],
  ['2026-01-15[Asia/Tokyo]', '14:59:59.999'],
  ['15 Jan 2026 3pm', '15:59:59.999'],
  ['2026-01-15T10+01:00', '09:59:59.999'],
  ['2026-01-15T10:30+01:00', '09:30:59.999'],
  ['2026-01-15 10:30', '10:30:59.999'],
  ['202601151030', '10:30:59.999'],
  ['20260115T103005Z', '10:30:05.999'],
  ['15/Jan/2026:10:30:05 +0000', '10:30:05.999'],
  ['1768473005', '10:30:05.999'],
  ['1768473005250', '10:30:05.250'],
  ['2026-01-15T10:30:05.250Z', '10:30:05.250'],
])('takes the bound %s to end at %s', (text, end) => {
  expect(formatInstant(parseUpperBound(text))).toBe(`2026-01-15T${end}Z`);
});

it('ends a day on which the clocks change at its own midnight', () => {
  expect(formatInstant(parseUpperBound('2026-03-29', { timezone: 'Europe/Paris' }))).toBe(
    '2026-03-29T21:59:59.999Z',
  );
});
