import { stringifyJson } from './exact-json.js';

/** The text of one JSON array, yielded a page of items at a time, so that a long array is never all in memory. */
export async function* streamJsonArray(
  pages: AsyncIterable<readonly unknown[]>,
  indent?: number,
): AsyncGenerator<string> {
  const closing = indent ? '\n]' : ']';
  let started = false;
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield (started ? ',' : '[') + stringifyJson(page, indent).slice(1, -1).trimEnd();
    started = true;
  }
  yield started ? closing : '[]';
}
