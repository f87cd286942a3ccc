import bytes from 'bytes';
import { decodeText } from '../../json/decode-text.js';
import { parseJson } from '../../json/exact-json.js';
import type { JsonValue } from '../../json/value.js';
import { invalid } from '../../lib/refusal.js';
import type { Context } from '../context.js';

/** The JSON in an argument, or on standard input if the argument is missing or `-`. */
export async function readValue(
  context: Context,
  argument: string | undefined,
  maxBytes: number,
): Promise<JsonValue> {
  const piped = argument === '-' || (argument === undefined && !context.io.stdin.isTTY);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of piped ? context.io.stdin : [Buffer.from(argument ?? '')]) {
    size += chunk.length;
    if (size > maxBytes)
      throw invalid(`The value is larger than the limit of ${bytes(maxBytes)} (chronicle.max_body).`);
    chunks.push(chunk);
  }
  const text = decodeText(Buffer.concat(chunks), 'The value');
  if (text.trim() === '')
    throw invalid('The value is missing. Give JSON as an argument or on standard input.');
  return parseJson(text, 'The value');
}
