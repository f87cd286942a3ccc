import { diffArrays } from 'diff/lib/diff/array.js';
import { isContainer, isObject, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import { identitiesOf } from './identity.js';
import { longestRising } from './longest-increasing.js';
import { type Features, featuresOf, similarity } from './similarity.js';

export const UNPAIRED = -1;

const SIMILAR = 0.5;
/** Items with different ids are different things, unless a sender has renumbered the whole array, as Strapi does. */
const RENUMBERED = 0.8;

export interface Pairing {
  /** For each new item, the index of the old item that it continues, or `UNPAIRED`. */
  oldOf: number[];
  newOf: number[];
  /** The new items that keep their order. Every other paired item has moved. */
  stays: Set<number>;
}

/**
 * Decides which old item each new item continues: by identity, else equal content, else similarity.
 * `idsLast` says that an item of the same array, outside these, has kept its id.
 */
export function pairItems(
  olds: readonly JsonValue[],
  news: readonly JsonValue[],
  comparison: Comparison,
  idsLast: boolean,
): Pairing {
  return new Pairer(olds, news, comparison).pair(idsLast);
}

class Pairer {
  private readonly oldOf: number[];
  private readonly newOf: number[];
  private readonly oldIds: (string | undefined)[];
  private readonly newIds: (string | undefined)[];

  constructor(
    private readonly olds: readonly JsonValue[],
    private readonly news: readonly JsonValue[],
    private readonly comparison: Comparison,
  ) {
    this.oldOf = news.map(() => UNPAIRED);
    this.newOf = olds.map(() => UNPAIRED);
    this.oldIds = olds.length > 0 && news.length > 0 ? identitiesOf(olds) : [];
    this.newIds = olds.length > 0 && news.length > 0 ? identitiesOf(news) : [];
  }

  pair(idsLast: boolean): Pairing {
    this.pairByIdentity();
    const acrossIds =
      idsLast || this.oldOf.some((old) => old !== UNPAIRED) ? Number.POSITIVE_INFINITY : RENUMBERED;
    if (this.hasLeftovers()) this.pairEqual();
    const comparedAll = !this.hasLeftovers() || this.pairSimilar(acrossIds);
    const stays = longestRising(this.oldOf);
    if (this.hasLeftovers()) this.pairInPlace(stays, !comparedAll);
    return { oldOf: this.oldOf, newOf: this.newOf, stays };
  }

  private link(old: number, index: number): void {
    this.oldOf[index] = old;
    this.newOf[old] = index;
  }

  private hasLeftovers(): boolean {
    return this.oldOf.includes(UNPAIRED) && this.newOf.includes(UNPAIRED);
  }

  private pairByIdentity(): void {
    const oldById = new Map<string | undefined, number>();
    this.oldIds.forEach((id, old) => void oldById.set(id, old));
    oldById.delete(undefined);
    this.newIds.forEach((id, index) => {
      const old = oldById.get(id);
      if (old !== undefined) this.link(old, index);
    });
  }

  /** Pairs the leftovers that have the same mark, first with first. */
  private pairInOrder(oldMarks: readonly number[], newMarks: readonly number[]): void {
    const waiting = new Map<number | undefined, number[]>();
    for (const old of unpaired(this.newOf).reverse()) {
      const mark = oldMarks[old];
      if (!waiting.get(mark)?.push(old)) waiting.set(mark, [old]);
    }
    for (const index of unpaired(this.oldOf)) {
      const old = waiting.get(newMarks[index])?.pop();
      if (old !== undefined) this.link(old, index);
    }
  }

  private pairEqual(): void {
    // An item that has its partner is given a negative token that only the two of them share.
    const oldTokens = this.olds.map((item, old) =>
      this.newOf[old] === UNPAIRED ? this.comparison.token(item) : ~old,
    );
    const newTokens = this.news.map((item, index) =>
      this.oldOf[index] === UNPAIRED ? this.comparison.token(item) : ~(this.oldOf[index] as number),
    );
    const repeats = new Set(oldTokens).size < oldTokens.length || new Set(newTokens).size < newTokens.length;
    if (repeats) this.pairCommonSubsequence(oldTokens, newTokens);
    this.pairInOrder(oldTokens, newTokens);
  }

  /** Among repeated items, first with first could make moves where one removal would do. */
  private pairCommonSubsequence(oldTokens: number[], newTokens: number[]): void {
    const size = oldTokens.length + newTokens.length;
    const maxEditLength = Math.floor(
      Math.min(Math.sqrt(this.comparison.stepsLeft / 2), (8 * this.comparison.stepsLeft) / size),
    );
    const runs = diffArrays(oldTokens, newTokens, { maxEditLength });
    const edits = runs?.reduce((sum, run) => sum + (run.added || run.removed ? run.count : 0), 0);
    this.comparison.spend((edits ?? maxEditLength) ** 2);
    if (runs === undefined) this.comparison.ranOut = true;
    let old = 0;
    let index = 0;
    for (const { added, removed, count } of runs ?? []) {
      for (let step = 0; step < count && !added && !removed; step++) this.link(old + step, index + step);
      if (!added) old += count;
      if (!removed) index += count;
    }
  }

  /** Pairs the most similar leftovers first. Returns false if comparing them all would cost too much. */
  private pairSimilar(acrossIds: number): boolean {
    const olds = unpaired(this.newOf).filter((old) => hasParts(this.olds[old]));
    const news = unpaired(this.oldOf).filter((index) => hasParts(this.news[index]));
    if (olds.length === 0 || news.length === 0) return true;
    if (!this.comparison.spend(olds.length * news.length)) return false;
    const oldFeatures = olds.map((old) => featuresOf(this.olds[old] as JsonValue));
    const newFeatures = news.map((index) => featuresOf(this.news[index] as JsonValue));
    const oldSize = oldFeatures.reduce((sum, features) => sum + features.size, 0);
    if (!this.comparison.spend(oldSize * news.length)) return false;

    const candidates: { old: number; index: number; score: number }[] = [];
    for (const [i, old] of olds.entries()) {
      for (const [j, index] of news.entries()) {
        const score = similarity(oldFeatures[i] as Features, newFeatures[j] as Features);
        if (score >= (this.bothIdentified(old, index) ? acrossIds : SIMILAR))
          candidates.push({ old, index, score });
      }
    }
    candidates.sort((a, b) => b.score - a.score || Math.abs(a.old - a.index) - Math.abs(b.old - b.index));
    for (const { old, index } of candidates) {
      if (this.newOf[old] === UNPAIRED && this.oldOf[index] === UNPAIRED) this.link(old, index);
    }
    return true;
  }

  /** A leftover that stands where another stood is an edit of it, as `[1, 5, 3]` is of `[1, 2, 3]`. */
  private pairInPlace(stays: Set<number>, objectsToo: boolean): void {
    let old = 0;
    for (const [index, item] of this.news.entries()) {
      if (stays.has(index)) old = (this.oldOf[index] as number) + 1;
      if (this.oldOf[index] !== UNPAIRED) continue;
      while (old < this.olds.length && this.newOf[old] !== UNPAIRED && !stays.has(this.newOf[old] as number))
        old++;
      const other = this.olds[old];
      if (this.newOf[old] !== UNPAIRED || isContainer(item) !== isContainer(other)) continue;
      if ((isObject(item) || isObject(other)) && (!objectsToo || this.bothIdentified(old, index))) continue;
      this.link(old++, index);
      stays.add(index);
    }
  }

  private bothIdentified(old: number, index: number): boolean {
    return this.oldIds[old] !== undefined && this.newIds[index] !== undefined;
  }
}

function unpaired(partners: readonly number[]): number[] {
  return [...partners.keys()].filter((index) => partners[index] === UNPAIRED);
}

function hasParts(item: JsonValue | undefined): boolean {
  return isContainer(item) || (typeof item === 'string' && item.includes(' '));
}
