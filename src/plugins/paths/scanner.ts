import { invalid } from '../../lib/refusal.js';
import { shorten } from '../../lib/text.js';

const SPACE = /[ \t\r\n]*/y;
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy;

/** Reads an expression from left to right. Every pattern that it is given must be sticky. */
export class Scanner {
  private at = 0;

  constructor(private readonly text: string) {}

  /** Takes what comes next, after any spaces, if it matches. */
  take(pattern: RegExp): string | undefined {
    const start = this.at;
    this.takeHere(SPACE);
    const token = this.takeHere(pattern);
    if (token === undefined) this.at = start;
    return token;
  }

  /** Like `take`, but without skipping spaces. */
  takeHere(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const token = pattern.exec(this.text)?.[0];
    this.at += token?.length ?? 0;
    return token;
  }

  /** Takes a string in single or double quotes, and returns its unescaped value. */
  takeString(): string | undefined {
    const quoted = this.take(STRING);
    if (quoted === undefined) return undefined;
    try {
      return JSON.parse(`"${quoted.slice(1, -1).replace(/\\.|"/gs, asInJson)}"`);
    } catch {
      this.at -= quoted.length;
      return this.fail('a string with the escapes of JSON');
    }
  }

  expect(pattern: RegExp, expected: string): string {
    return this.take(pattern) ?? this.fail(expected);
  }

  /** Reads one item or more, with a separator between them. */
  list<Item>(separator: RegExp, read: () => Item): Item[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  fail(expected: string): never {
    const rest = this.text.slice(this.at).trim();
    const place = rest ? `at "${shorten(rest, 20)}"` : 'at the end';
    throw invalid(`In the path ${shorten(this.text, 80)}, ${expected} is expected ${place}.`);
  }
}

/** A JSON string escapes double quotes, and must not escape single quotes. */
function asInJson(quoteOrEscape: string): string {
  if (quoteOrEscape === '"') return '\\"';
  return quoteOrEscape === "\\'" ? "'" : quoteOrEscape;
}
