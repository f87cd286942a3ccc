import { canonical, equal } from '../json/canonical.js';
import { childOf, isContainer, type JsonContainer, type JsonObject, type JsonValue } from '../json/value.js';

/** The comparisons that one diff may spend on pairing array items, beyond its linear passes. */
const BUDGET = 2_000_000;

/** One diff's options, work budget and caches. The caches keep nested arrays from being read again at each level. */
export class Comparison {
  coarse = false;
  private budget = BUDGET;
  private readonly differsFrom = new Map<JsonContainer, JsonContainer>();
  private readonly idsByContainer = new Map<JsonContainer, number>();
  private readonly keysByObject = new Map<JsonObject, string[]>();
  private readonly idsByText = new Map<string, number>();

  /** `arrayKeys` names the fields that identify the items of lists. */
  constructor(readonly arrayKeys: readonly string[]) {}

  get budgetLeft(): number {
    return this.budget;
  }

  /**
   * Takes `cost` from the budget. If too little is left, takes nothing, marks the diff as coarse and returns
   * false.
   */
  spend(cost: number): boolean {
    if (cost > this.budget) {
      this.coarse = true;
      return false;
    }
    this.budget -= cost;
    return true;
  }

  same(a: JsonValue | undefined, b: JsonValue | undefined): boolean {
    if (!isContainer(a) || !isContainer(b)) return equal(a, b);
    if (this.differsFrom.get(a) === b) return false;
    const result = this.sameChildren(a, b);
    if (!result) this.differsFrom.set(a, b);
    return result;
  }

  /** A number that two values share exactly when they are equal. */
  contentId(value: JsonValue): number {
    if (!isContainer(value)) return this.intern(canonical(value));
    let id = this.idsByContainer.get(value);
    if (id === undefined) {
      id = this.intern(this.shallowText(value));
      this.idsByContainer.set(value, id);
    }
    return id;
  }

  keysOf(object: JsonObject): readonly string[] {
    const keys = this.keysByObject.get(object) ?? Object.keys(object);
    this.keysByObject.set(object, keys);
    return keys;
  }

  private sameChildren(a: JsonContainer, b: JsonContainer): boolean {
    if (Array.isArray(a) !== Array.isArray(b)) return false;
    if (Array.isArray(a) && Array.isArray(b)) {
      return a.length === b.length && a.every((item, index) => this.same(item, b[index]));
    }
    const keys = Object.keys(a);
    return (
      keys.length === Object.keys(b).length &&
      keys.every((key) => this.same(childOf(a, key), childOf(b, key)))
    );
  }

  private shallowText(value: JsonContainer): string {
    if (Array.isArray(value)) return `[${value.map((item) => this.contentId(item))}`;
    const keys = Object.keys(value).sort();
    return `{${keys.map((key) => `${this.contentId(key)}:${this.contentId(value[key] as JsonValue)}`)}`;
  }

  private intern(text: string): number {
    let id = this.idsByText.get(text);
    if (id === undefined) {
      id = this.idsByText.size;
      this.idsByText.set(text, id);
    }
    return id;
  }
}
