import { JSONPath } from 'jsonpath-plus';
import { childOf, isContainer, isObject, type JsonValue } from '../../json/value.js';
import { type Query, readFilter } from './filter.js';
import type { Scanner } from './scanner.js';

/** What one segment or selector finds in a value. */
type Select = (value: JsonValue, root: JsonValue) => JsonValue[];

/** A name or an index, which finds one value at most, or a function that may find many. */
type Selector = string | number | Select;

/** RFC 9535 has no hyphens here, but people write `$.content-type`, and it can mean nothing else. */
const NAME = /[A-Za-z_\u0080-\uffff][\w\u0080-\uffff-]*/y;
const INTEGER = /(?:0|-?[1-9]\d{0,15})(?!\d)/y;

/**
 * Compiles the segments that follow a `$` or `@`, as RFC 9535 defines them.
 *
 * jsonpath-plus walks wildcards, filters, descendants and slices. It is never handed a user's text, since its parser
 * accepts nonsense and takes keys such as `*`, `a,b` and `@id` for operators. Names and indexes, which make up nearly
 * all paths, are looked up here: the library is far slower at them, and finds an array's `length`.
 */
export function readQuery(scanner: Scanner): Query {
  const segments: Selector[] = [];
  for (let next = readSegment(scanner); next !== undefined; next = readSegment(scanner)) segments.push(next);
  const firstSelect = segments.findIndex((segment) => typeof segment === 'function');
  const prefix = (firstSelect === -1 ? segments : segments.slice(0, firstSelect)) as (string | number)[];
  const selects = segments.slice(prefix.length).map(toSelect);
  const atPrefix = (start: JsonValue): JsonValue | undefined => prefix.reduce(memberOf, start);
  return {
    isSingular: selects.length === 0,
    atPrefix,
    all: (start, root) =>
      selects.reduce(
        (found, select) => found.flatMap((value) => select(value, root)),
        listOf(atPrefix(start)),
      ),
  };
}

function readSegment(scanner: Scanner): Selector | undefined {
  const dots = scanner.take(/\.\.?/y);
  if (!dots) return scanner.take(/\[/y) ? readBrackets(scanner) : undefined;
  if (dots === '.') return readShorthand(scanner);
  const select = toSelect(scanner.takeHere(/\[/y) ? readBrackets(scanner) : readShorthand(scanner));
  return (value, root) => containersIn(value).flatMap((container) => select(container, root));
}

function readShorthand(scanner: Scanner): Selector {
  if (scanner.takeHere(/\*/y)) return children;
  return scanner.takeHere(NAME) ?? scanner.fail("a name (write odd ones as ['@id'], and indexes as [0])");
}

function readBrackets(scanner: Scanner): Selector {
  const selectors = scanner.list(/,/y, () => readSelector(scanner));
  scanner.expect(/]/y, 'a closing ]');
  if (selectors.length === 1) return selectors[0] as Selector;
  const selects = selectors.map(toSelect);
  return (value, root) => selects.flatMap((select) => select(value, root));
}

function readSelector(scanner: Scanner): Selector {
  if (scanner.take(/\*/y)) return children;
  if (scanner.take(/\?/y)) {
    const test = readFilter(scanner, readQuery);
    return (value, root) => traverse('$[*]@other()', value, (child) => test(child, root));
  }
  const name = scanner.takeString();
  if (name !== undefined) return name;
  const start = readInteger(scanner);
  if (!scanner.take(/:/y)) return start ?? scanner.fail('a quoted name, an index, * or a filter');
  const end = readInteger(scanner);
  const step = (scanner.take(/:/y) ? readInteger(scanner) : undefined) ?? 1;
  return slice(start, end, step);
}

function readInteger(scanner: Scanner): number | undefined {
  const digits = scanner.take(INTEGER);
  return digits === undefined ? undefined : Number(digits);
}

function toSelect(selector: Selector): Select {
  return typeof selector === 'function' ? selector : (value) => listOf(memberOf(value, selector));
}

function listOf(value: JsonValue | undefined): JsonValue[] {
  return value === undefined ? [] : [value];
}

function memberOf(value: JsonValue | undefined, key: string | number): JsonValue | undefined {
  if (typeof key === 'string') return isObject(value) ? childOf(value, key) : undefined;
  return Array.isArray(value) ? value.at(key) : undefined;
}

/** Runs jsonpath-plus, which asks `keep` about each value that reaches an `@other()` in the path. */
function traverse(path: string, json: JsonValue, keep?: (value: JsonValue) => boolean): JsonValue[] {
  // The library would take an ExactNumber for an object.
  return isContainer(json) ? JSONPath<JsonValue[]>({ path, json, eval: false, otherTypeCallback: keep }) : [];
}

function children(value: JsonValue): JsonValue[] {
  return traverse('$[*]', value);
}

/** A value and every object or array below it, in document order. */
function containersIn(value: JsonValue): JsonValue[] {
  const containers: JsonValue[] = [];
  // Collected here, because the library stores the whole path of each match: gigabytes, for a deep body.
  traverse('$..@other()', value, (found) => {
    if (isContainer(found)) containers.push(found);
    return false;
  });
  return containers;
}

/** jsonpath-plus reads an end or a step of 0 as missing, and has no negative steps. */
function slice(start: number | undefined, end: number | undefined, step: number): Select {
  if (step < 0) {
    // Index i of an array is index -i-1 of its reverse.
    const mirror = (index: number | undefined): number | undefined =>
      index === undefined ? index : -index - 1;
    const forwards = slice(mirror(start), mirror(end), -step);
    return (value, root) => (Array.isArray(value) ? forwards(value.toReversed(), root) : []);
  }
  const path = `$[${start ?? ''}:${end ?? ''}:${step}]`;
  return (value) => (end === 0 || step === 0 ? [] : traverse(path, value));
}
