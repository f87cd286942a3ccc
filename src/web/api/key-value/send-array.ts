import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { streamJsonArray } from '../../../json/array-text.js';

/** Answers with a JSON array of any length, reading no faster than the client does. */
export async function sendArray(
  response: ServerResponse,
  pages: AsyncIterable<readonly unknown[]>,
): Promise<undefined> {
  const pieces = streamJsonArray(pages);
  // Until the first page is read, a failure can still get a status of its own.
  const first = await pieces.next();
  response.writeHead(200, {
    'Content-Type': 'application/json; charset=utf-8',
    'X-Content-Type-Options': 'nosniff',
  });
  response.write(first.value);
  await pipeline(pieces, response).catch((error: NodeJS.ErrnoException) => {
    const clientLeft =
      error.code === 'ERR_STREAM_PREMATURE_CLOSE' || error.code === 'ERR_STREAM_UNABLE_TO_PIPE';
    if (!clientLeft) throw error;
  });
}
