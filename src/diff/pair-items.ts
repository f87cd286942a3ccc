import { diffArrays } from 'diff/lib/diff/array.js';
import { isContainer, isObject, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import { identitiesOf } from './identity.js';
import { longestIncreasing } from './longest-increasing.js';
import { type Features, featuresOf, similarity } from './similarity.js';

export const UNPAIRED = -1;

const MIN_SIMILARITY = 0.5;
/** Items with different ids are different things, unless a sender has renumbered the whole array, as Strapi does. */
const MIN_SIMILARITY_IF_RENUMBERED = 0.8;

interface Pairing {
  /** For each new item, the index of the old item that it continues, or `UNPAIRED`. */
  oldIndexOf: number[];
  newIndexOf: number[];
  /** The new items that keep their order. Every other paired item has moved. */
  unmoved: Set<number>;
}

/**
 * Decides which old item each new item continues: by identity, else equal content, else similarity.
 * `idsAreStable` says that an item of the same array, outside `olds` and `news`, has kept its id.
 */
export function pairItems(
  olds: readonly JsonValue[],
  news: readonly JsonValue[],
  comparison: Comparison,
  idsAreStable: boolean,
): Pairing {
  return new Pairer(olds, news, comparison).pair(idsAreStable);
}

class Pairer {
  private readonly oldIndexOf: number[];
  private readonly newIndexOf: number[];
  private readonly oldIds: (string | undefined)[];
  private readonly newIds: (string | undefined)[];

  constructor(
    private readonly olds: readonly JsonValue[],
    private readonly news: readonly JsonValue[],
    private readonly comparison: Comparison,
  ) {
    this.oldIndexOf = news.map(() => UNPAIRED);
    this.newIndexOf = olds.map(() => UNPAIRED);
    this.oldIds = olds.length > 0 && news.length > 0 ? identitiesOf(olds) : [];
    this.newIds = olds.length > 0 && news.length > 0 ? identitiesOf(news) : [];
  }

  pair(idsAreStable: boolean): Pairing {
    this.pairByIdentity();
    // If any item kept its id, the array was not renumbered, and items with different ids never pair.
    const minAcrossIds =
      idsAreStable || this.oldIndexOf.some((old) => old !== UNPAIRED)
        ? Number.POSITIVE_INFINITY
        : MIN_SIMILARITY_IF_RENUMBERED;
    if (this.hasLeftovers()) this.pairEqual();
    const comparedAll = !this.hasLeftovers() || this.pairSimilar(minAcrossIds);
    const unmoved = longestIncreasing(this.oldIndexOf);
    if (this.hasLeftovers()) this.pairInPlace(unmoved, !comparedAll);
    return { oldIndexOf: this.oldIndexOf, newIndexOf: this.newIndexOf, unmoved };
  }

  private link(old: number, index: number): void {
    this.oldIndexOf[index] = old;
    this.newIndexOf[old] = index;
  }

  private hasLeftovers(): boolean {
    return this.oldIndexOf.includes(UNPAIRED) && this.newIndexOf.includes(UNPAIRED);
  }

  private pairByIdentity(): void {
    const oldById = new Map<string | undefined, number>();
    this.oldIds.forEach((id, old) => {
      if (id !== undefined) oldById.set(id, old);
    });
    this.newIds.forEach((id, index) => {
      const old = oldById.get(id);
      if (old !== undefined) this.link(old, index);
    });
  }

  /** Pairs the unpaired items that have equal content, first with first. */
  private pairInOrder(oldContents: readonly number[], newContents: readonly number[]): void {
    const waiting = new Map<number | undefined, number[]>();
    for (const old of unpaired(this.newIndexOf).reverse()) {
      const equals = waiting.get(oldContents[old]);
      if (equals) equals.push(old);
      else waiting.set(oldContents[old], [old]);
    }
    for (const index of unpaired(this.oldIndexOf)) {
      const old = waiting.get(newContents[index])?.pop();
      if (old !== undefined) this.link(old, index);
    }
  }

  private pairEqual(): void {
    // Content ids are never negative, so a negative number matches a paired item with its partner alone.
    const pairId = (old: number): number => -1 - old;
    const oldContents = this.olds.map((item, old) =>
      this.newIndexOf[old] === UNPAIRED ? this.comparison.contentId(item) : pairId(old),
    );
    const newContents = this.news.map((item, index) =>
      this.oldIndexOf[index] === UNPAIRED
        ? this.comparison.contentId(item)
        : pairId(this.oldIndexOf[index] as number),
    );
    const repeats =
      new Set(oldContents).size < oldContents.length || new Set(newContents).size < newContents.length;
    if (repeats) this.pairCommonSubsequence(oldContents, newContents);
    this.pairInOrder(oldContents, newContents);
  }

  /** Where items repeat, pairing first with first could report several moves instead of one removal. */
  private pairCommonSubsequence(oldContents: number[], newContents: number[]): void {
    const size = oldContents.length + newContents.length;
    // The search costs about edits² at best and edits × size at worst. Both must stay near the budget.
    const maxEditLength = Math.floor(
      Math.min(Math.sqrt(this.comparison.budgetLeft / 2), (8 * this.comparison.budgetLeft) / size),
    );
    const runs = diffArrays(oldContents, newContents, { maxEditLength });
    const edits = runs?.reduce((sum, run) => sum + (run.added || run.removed ? run.count : 0), 0);
    this.comparison.spend((edits ?? maxEditLength) ** 2);
    if (runs === undefined) this.comparison.coarse = true;
    let old = 0;
    let index = 0;
    for (const { added, removed, count } of runs ?? []) {
      if (!added && !removed) {
        for (let offset = 0; offset < count; offset++) this.link(old + offset, index + offset);
      }
      if (!added) old += count;
      if (!removed) index += count;
    }
  }

  /** Pairs the most similar leftovers first. Returns false if comparing them all would cost too much. */
  private pairSimilar(minAcrossIds: number): boolean {
    const olds = unpaired(this.newIndexOf).filter((old) => canBeSimilar(this.olds[old]));
    const news = unpaired(this.oldIndexOf).filter((index) => canBeSimilar(this.news[index]));
    if (olds.length === 0 || news.length === 0) return true;
    if (!this.comparison.spend(olds.length * news.length)) return false;
    const oldFeatures = olds.map((old) => featuresOf(this.olds[old] as JsonValue, this.comparison));
    const newFeatures = news.map((index) => featuresOf(this.news[index] as JsonValue, this.comparison));
    const oldSize = oldFeatures.reduce((sum, features) => sum + features.size, 0);
    if (!this.comparison.spend(oldSize * news.length)) return false;

    const candidates: { old: number; index: number; score: number }[] = [];
    for (const [i, old] of olds.entries()) {
      for (const [j, index] of news.entries()) {
        const score = similarity(oldFeatures[i] as Features, newFeatures[j] as Features);
        if (score >= (this.bothIdentified(old, index) ? minAcrossIds : MIN_SIMILARITY))
          candidates.push({ old, index, score });
      }
    }
    candidates.sort((a, b) => b.score - a.score || Math.abs(a.old - a.index) - Math.abs(b.old - b.index));
    for (const { old, index } of candidates) {
      if (this.newIndexOf[old] === UNPAIRED && this.oldIndexOf[index] === UNPAIRED) this.link(old, index);
    }
    return true;
  }

  /**
   * Pairs leftovers in the same position, so that `[1, 2, 3]` to `[1, 5, 3]` is one edit. Objects pair this way
   * only with `objectsToo`, when comparing them by similarity cost too much.
   */
  private pairInPlace(unmoved: Set<number>, objectsToo: boolean): void {
    let old = 0;
    for (const [index, item] of this.news.entries()) {
      if (unmoved.has(index)) old = (this.oldIndexOf[index] as number) + 1;
      if (this.oldIndexOf[index] !== UNPAIRED) continue;
      while (
        old < this.olds.length &&
        this.newIndexOf[old] !== UNPAIRED &&
        !unmoved.has(this.newIndexOf[old] as number)
      )
        old++;
      const other = this.olds[old];
      if (this.newIndexOf[old] !== UNPAIRED || isContainer(item) !== isContainer(other)) continue;
      if ((isObject(item) || isObject(other)) && (!objectsToo || this.bothIdentified(old, index))) continue;
      this.link(old++, index);
      unmoved.add(index);
    }
  }

  private bothIdentified(old: number, index: number): boolean {
    return this.oldIds[old] !== undefined && this.newIds[index] !== undefined;
  }
}

function unpaired(partners: readonly number[]): number[] {
  return [...partners.keys()].filter((index) => partners[index] === UNPAIRED);
}

function canBeSimilar(item: JsonValue | undefined): boolean {
  return isContainer(item) || (typeof item === 'string' && item.includes(' '));
}
