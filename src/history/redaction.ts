import { canonical } from '../json/canonical.js';
import type { PathPatterns } from '../json/path-pattern.js';
import type { JsonValue } from '../json/value.js';
import type { Secret } from './secret.js';

const MARKER = /^\[redacted:[0-9a-f]{16}\]$/;

export function isMarker(value: JsonValue | undefined): boolean {
  return typeof value === 'string' && MARKER.test(value);
}

/**
 * Replaces the values at some paths, in any letter case, with markers. Within one object, equal values get equal
 * markers, so the history shows a change without showing the value. A value that is already a marker is left alone.
 */
export function redact(
  data: JsonValue,
  patterns: PathPatterns,
  secret: Secret,
  object: { scope: string; id: string },
): JsonValue {
  return patterns.replaceIn(data, (value) => markerFor(value, secret, object));
}

export function markerFor(
  value: JsonValue,
  secret: Secret,
  object: { scope: string; id: string },
): JsonValue {
  if (isMarker(value)) return value;
  return `[redacted:${secret.digest('marker', canonical([object.scope, object.id, value])).toString('hex', 0, 8)}]`;
}
