import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { detectCharset } from '../../json/decode-text.js';
import { invalid, messageOf, type Refusal } from '../../lib/refusal.js';

const MAX_LINE_BYTES = 256 * 1024 * 1024;
const NEWLINES: Record<string, Buffer> = { 'utf-16le': Buffer.of(10, 0), 'utf-16be': Buffer.of(0, 10) };

/**
 * The lines of a file in UTF-8 or UTF-16, gzipped or not. Each is decoded on its own, so that damage to one
 * costs no other: a line that cannot be read comes as its refusal.
 */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<string | Refusal> {
  const file = await peek(input);
  const isGzip = file.start[0] === 0x1f && file.start[1] === 0x8b;
  const { start, chunks } = isGzip ? await peek(gunzipped(file.chunks)) : file;
  const charset = detectCharset(start) ?? 'utf-8';
  // The decoder drops a byte-order mark at the start of any line, as joined files have.
  const decoder = new TextDecoder(charset, { fatal: true });
  const decode = (bytes: Buffer): string | Refusal => {
    try {
      return decoder.decode(bytes);
    } catch {
      return invalid(`It has bytes that are not valid ${charset.toUpperCase()}. Save the file as UTF-8.`);
    }
  };
  for await (const line of split(chunks, NEWLINES[charset] ?? Buffer.of(10))) {
    yield line ? decode(line) : invalid(`It is longer than the limit of ${MAX_LINE_BYTES / 2 ** 20} MB.`);
  }
}

/** A line that is too long comes as undefined. */
async function* split(chunks: AsyncIterable<Buffer>, newline: Buffer): AsyncGenerator<Buffer | undefined> {
  let parts: Buffer[] = [];
  let length = 0;
  const add = (part: Buffer): void => {
    length += part.length;
    if (length <= MAX_LINE_BYTES) parts.push(part);
  };
  const take = (): Buffer | undefined => {
    const line = length > MAX_LINE_BYTES ? undefined : Buffer.concat(parts);
    parts = [];
    length = 0;
    return line;
  };

  // A chunk can end in the middle of a UTF-16 unit. That byte is carried over to the next chunk.
  let carried: Buffer = Buffer.alloc(0);
  for await (const next of chunks) {
    const chunk = carried.length > 0 ? Buffer.concat([carried, next]) : next;
    const end = chunk.length - (chunk.length % newline.length);
    let start = 0;
    for (let at = chunk.indexOf(newline); at !== -1; at = chunk.indexOf(newline, at + 1)) {
      if (at % newline.length !== 0) continue;
      add(chunk.subarray(start, at));
      yield take();
      start = at + newline.length;
    }
    add(chunk.subarray(start, end));
    carried = chunk.subarray(end);
  }
  add(carried);
  if (length > 0) yield take();
}

async function* gunzipped(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  try {
    yield* pipeline(Readable.from(chunks, { objectMode: false }), createGunzip(), () => {});
  } catch (error) {
    throw invalid(
      `The compressed file is damaged or cut off (${messageOf(error)}). Copy or export it again.`,
    );
  }
}

/** Reads the first bytes of a stream. `chunks` still yields the whole stream. */
async function peek(input: AsyncIterable<Buffer>): Promise<{ start: Buffer; chunks: AsyncIterable<Buffer> }> {
  const iterator = input[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < 3) {
    const { done, value } = await iterator.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { start, chunks: chunks() };
}
