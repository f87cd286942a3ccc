import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decodeText } from '../../json/decode-text.js';
import { parseJson } from '../../json/exact-json.js';
import { isObject, type JsonValue } from '../../json/value.js';

export function readSchema(path: string): JsonValue {
  const schema = parseJson(decodeText(readFileSync(path), path), path);
  if (!isObject(schema) && typeof schema !== 'boolean') throw new Error(`${path} must hold a JSON object`);
  return schema;
}

/** Nothing is fetched. An address beside the schema's own `$id` stands for the file beside it. */
export function fileOf(address: string, rootUrl: string, rootId = ''): string {
  if (address.startsWith('file:')) return fileURLToPath(address);
  const folder = rootId.slice(0, rootId.lastIndexOf('/') + 1);
  const url = new URL(address.startsWith(folder) ? address.slice(folder.length) : address, rootUrl);
  if (url.protocol === 'file:') return fileURLToPath(url);
  throw new Error(
    `it refers to ${address}, and schemas are never fetched. Save that one as a file, and refer to the file`,
  );
}
