import { jsonPatch } from '../../../diff/json-patch.js';
import { stringifyJson } from '../../../json/exact-json.js';
import type { JsonValue } from '../../../json/value.js';

const MAX_PATCH_SHOWN = 20_000;

/** The JSON Patch that undoes a change, for a page to show. `text` is missing if the patch is too long. */
export function undoPreview(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
): { text?: string } | undefined {
  const patch = undoPatch(before, after);
  if (!patch?.length) return undefined;
  const text = `[\n${patch.map((operation) => `  ${stringifyJson(operation)}`).join(',\n')}\n]`;
  return text.length > MAX_PATCH_SHOWN ? {} : { text };
}

export function undoPatch(
  before: JsonValue | undefined,
  after: JsonValue | undefined,
): ReturnType<typeof jsonPatch> | undefined {
  return before === undefined || after === undefined ? undefined : jsonPatch(after, before);
}
