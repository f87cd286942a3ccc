import { dig, isContainer, type JsonValue } from './value.js';

/** The JSON Pointer (RFC 6901) to a member or item of what `pointer` names. */
export function childPointer(pointer: string, segment: string | number): string {
  if (typeof segment === 'number' || !/[~/]/.test(segment)) return `${pointer}/${segment}`;
  return `${pointer}/${segment.replaceAll('~', '~0').replaceAll('/', '~1')}`;
}

export function toPointer(segments: readonly (string | number)[]): string {
  return segments.reduce<string>(childPointer, '');
}

export function segmentsOf(pointer: string): string[] {
  const segments = pointer.split('/').slice(1);
  if (!pointer.includes('~')) return segments;
  return segments.map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function isPointer(text: string): boolean {
  return (text === '' || text.startsWith('/')) && !/~(?![01])/.test(text);
}

export function valueAt(root: JsonValue | undefined, pointer: string): JsonValue | undefined {
  return dig(root, ...segmentsOf(pointer));
}

/** Each scalar and each empty container in a value, in document order, with its pointer. */
export function* leavesOf(root: JsonValue, rootPointer = ''): Generator<[string, JsonValue]> {
  const stack: [string, JsonValue][] = [[rootPointer, root]];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [pointer, value] = next;
    const keys = isContainer(value) ? Object.keys(value) : [];
    if (keys.length === 0) yield next;
    for (const key of keys.reverse()) stack.push([childPointer(pointer, key), dig(value, key) as JsonValue]);
  }
}
