import { expect, it } from 'vitest';
import { counted, escapeCharacters } from '../../src/lib/text.js';

it('counts in words', () => {
  expect(counted(1, 'failed delivery')).toBe('1 failed delivery');
  expect(counted(1200, 'failed delivery')).toBe('1,200 failed deliveries');
  expect(counted(0, 'key')).toBe('0 keys');
  expect(counted(2, 'day is', 'days are')).toBe('2 days are');
});

it('spells out control characters and leaves the rest', () => {
  expect(escapeCharacters('é\x1b[2K\n\x9b')).toBe('é\\u001b[2K\\u000a\\u009b');
});
