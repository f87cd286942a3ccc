import { expect, it } from 'vitest';
import { counted, escapeCharacters, shorten } from '../../src/lib/text.js';

it('counts in words', () => {
  expect(counted(1, 'failed delivery')).toBe('1 failed delivery');
  expect(counted(1200, 'failed delivery')).toBe('1,200 failed deliveries');
  expect(counted(0, 'key')).toBe('0 keys');
  expect(counted(2, 'day is', 'days are')).toBe('2 days are');
});

it('spells out control characters and leaves the rest', () => {
  expect(escapeCharacters('é\x1b[2K\n\x9b')).toBe('é\\u001b[2K\\u000a\\u009b');
});

it('shortens only what is too long', () => {
  expect([5, 4, 1, 0].map((length) => shorten('Hello', length))).toEqual(['Hello', 'Hel…', '…', '…']);
});

it.each(['🍎', 'e\u0301\u0323', '🇳🇴', '👍🏽', '👨‍👩‍👧', '\r\n', '\u1112\u1161\u11ab'])(
  'never cuts %j in half',
  (character) => {
    const text = character.repeat(40);
    for (let length = 1; length < text.length; length++) {
      const whole = Math.floor((length - 1) / character.length);
      expect(shorten(text, length)).toBe(`${character.repeat(whole)}…`);
    }
  },
);
