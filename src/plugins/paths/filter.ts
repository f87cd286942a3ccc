import { parseJson } from '../../json/exact-json.js';
import { isContainer, type JsonValue } from '../../json/value.js';
import { COMPARISONS, regexTest } from './comparisons.js';
import type { Scanner } from './scanner.js';

export interface Query {
  /** Whether the query has only names and indexes, and so finds one value at most. */
  isSingular: boolean;
  /** The value at the query's leading names and indexes: for `$.a[0].*`, that of `$.a[0]`. */
  atPrefix(start: JsonValue): JsonValue | undefined;
  all(start: JsonValue, root: JsonValue): JsonValue[];
}

/** A compiled part of a filter. `current` is its `@`, and `root` its `$`. */
type Expression<Result> = (current: JsonValue, root: JsonValue) => Result;

/** What an operand can serve as. RFC 9535 refuses any other use, such as a comparison with a wildcard. */
interface Operand {
  value?: Expression<JsonValue | undefined> | undefined;
  nodes?: Expression<JsonValue[]>;
  test?: Expression<boolean>;
}

const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
const ONE_VALUE = 'a comparison of single values';

/**
 * Compiles what follows the `?` of a filter. `readQuery` is passed in because queries and filters contain each
 * other.
 */
export function readFilter(scanner: Scanner, readQuery: (scanner: Scanner) => Query): Expression<boolean> {
  function readOr(): Expression<boolean> {
    const choices = scanner.list(/\|\|/y, () => scanner.list(/&&/y, readCondition));
    return (current, root) => choices.some((tests) => tests.every((test) => test(current, root)));
  }

  function readCondition(): Expression<boolean> {
    if (scanner.take(/!/y)) {
      const test = readGroup() ?? readOperand().test ?? scanner.fail('a comparison in parentheses');
      return (current, root) => !test(current, root);
    }
    return readGroup() ?? readComparison();
  }

  function readGroup(): Expression<boolean> | undefined {
    return scanner.take(/\(/y) ? expectClosing(readOr()) : undefined;
  }

  function readComparison(): Expression<boolean> {
    const operand = readOperand();
    // `===` and `!==` are accepted too, because jsonpath-plus spells `==` and `!=` that way.
    const compare = COMPARISONS.get(scanner.take(/[=!]==?|[<>]=?/y)?.slice(0, 2) ?? '');
    if (!compare) return operand.test ?? scanner.fail('a comparison');
    const left = operand.value ?? scanner.fail(ONE_VALUE);
    const right = readValue();
    return (current, root) => compare(left(current, root), right(current, root));
  }

  function readValue(): Expression<JsonValue | undefined> {
    return readOperand().value ?? scanner.fail(ONE_VALUE);
  }

  function readOperand(): Operand {
    const origin = scanner.take(/[@$]/y);
    if (origin) {
      const query = readQuery(scanner);
      const nodes: Expression<JsonValue[]> = (current, root) =>
        query.all(origin === '@' ? current : root, root);
      return {
        nodes,
        test: (current, root) => nodes(current, root).length > 0,
        value: query.isSingular ? (current, root) => nodes(current, root)[0] : undefined,
      };
    }
    const call = scanner.take(/(?:length|count|value|match|search)\(/y);
    if (call) return expectClosing(readArguments(call.slice(0, -1)));
    const literal =
      scanner.takeString() ??
      parseJson(scanner.expect(LITERAL, 'a path, a value, or one of length, count, value, match and search'));
    return { value: () => literal };
  }

  function readArguments(name: string): Operand {
    if (name === 'count' || name === 'value') {
      const nodes = readOperand().nodes ?? scanner.fail(`a path as the argument of ${name}`);
      return {
        value(current, root): JsonValue | undefined {
          const found = nodes(current, root);
          if (name === 'count') return found.length;
          return found.length === 1 ? found[0] : undefined;
        },
      };
    }
    const subject = readValue();
    if (name === 'length') return { value: (current, root) => lengthOf(subject(current, root)) };
    scanner.expect(/,/y, 'a comma and a pattern');
    const pattern = readValue();
    const matches = regexTest({ whole: name === 'match' });
    return { test: (current, root) => matches(subject(current, root), pattern(current, root)) };
  }

  function expectClosing<Inner>(inner: Inner): Inner {
    scanner.expect(/\)/y, 'a closing )');
    return inner;
  }

  return readOr();
}

function lengthOf(value: JsonValue | undefined): number | undefined {
  if (typeof value === 'string') return [...value].length;
  return isContainer(value) ? Object.keys(value).length : undefined;
}
