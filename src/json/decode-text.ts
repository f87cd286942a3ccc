import { isAscii } from 'node:buffer';
import { invalid } from '../lib/refusal.js';

const ASCII = /^(?:us-?)?ascii$/i;

/** Charset names from Python, MySQL and Windows, with the names that TextDecoder knows. */
const ALIASES = new Map([
  ['utf_8', 'utf-8'],
  ['utf-8-sig', 'utf-8'],
  ['utf8mb4', 'utf-8'],
  ['latin-1', 'latin1'],
  ['latin-9', 'iso-8859-15'],
  ['cp932', 'shift_jis'],
  ['cp936', 'gbk'],
  ['cp949', 'euc-kr'],
  ['cp950', 'big5'],
]);

/**
 * Turns bytes into text. A byte-order mark wins over a declared charset, and UTF-16 without a mark is known
 * by its zero bytes. Bytes that are not valid in their charset are refused, never replaced.
 */
export function decodeText(bytes: Uint8Array, subject: string, declared?: string): string {
  const charset = detectCharset(bytes) ?? declared ?? 'utf-8';
  if (charset === 'utf-32') throw invalid(`${subject} is in UTF-32, which is not read. Encode it as UTF-8.`);
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(ALIASES.get(charset.toLowerCase()) ?? charset, { fatal: true });
  } catch {
    throw invalid(`${subject} declares the unknown charset "${charset}". Send it as UTF-8.`);
  }
  try {
    // TextDecoder treats ASCII as windows-1252, and so would accept bytes that are not ASCII.
    if (ASCII.test(charset) && !isAscii(bytes)) throw new TypeError('Not ASCII.');
    // Given all its input at once, Node decodes windows-1252 as Latin-1, which loses € and curly quotes.
    if (decoder.encoding === 'windows-1252')
      return decoder.decode(bytes, { stream: true }) + decoder.decode();
    return decoder.decode(bytes);
  } catch {
    throw invalid(
      `${subject} has bytes that are not valid ${charset.toUpperCase()}. ` +
        'Encode it as UTF-8, or declare its real charset.',
    );
  }
}

/** The charset that a byte-order mark or zero bytes at the start reveal, if any. */
export function detectCharset([first, second, third, fourth]: Uint8Array): string | undefined {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return 'utf-32';
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/** The charset that a Content-Type header declares. */
export function charsetOf(contentType = ''): string | undefined {
  return /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
}
