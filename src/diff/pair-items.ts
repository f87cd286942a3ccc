import { diffArrays } from 'diff/lib/diff/array.js';
import { isContainer, isObject, type JsonValue } from '../json/value.js';
import type { Comparison } from './comparison.js';
import type { Identities } from './identity.js';
import { longestIncreasing } from './longest-increasing.js';
import { type Features, featuresOf, similarity } from './similarity.js';

export const UNPAIRED = -1;

const MIN_SIMILARITY = 0.5;
/** Items with different ids are different things, unless a sender has renumbered the whole array, as Strapi does. */
const MIN_SIMILARITY_BY_RELATION = { unknown: MIN_SIMILARITY, 'other-numbers': 0.8, 'other-ids': 1 };

interface Pairing {
  /** For each new item, the index of the old item that it continues, or `UNPAIRED`. */
  oldIndexOf: number[];
  newIndexOf: number[];
  /** The new items that keep their order. Every other paired item has moved. */
  unmoved: Set<number>;
}

/** Decides which old item each new item continues: by identity, else equal content, else similarity. */
export function pairItems(
  olds: readonly JsonValue[],
  news: readonly JsonValue[],
  identities: Identities,
  comparison: Comparison,
): Pairing {
  return new Pairer(olds, news, identities, comparison).pair();
}

class Pairer {
  private readonly oldIndexOf: number[];
  private readonly newIndexOf: number[];

  constructor(
    private readonly olds: readonly JsonValue[],
    private readonly news: readonly JsonValue[],
    private readonly identities: Identities,
    private readonly comparison: Comparison,
  ) {
    this.oldIndexOf = news.map(() => UNPAIRED);
    this.newIndexOf = olds.map(() => UNPAIRED);
  }

  pair(): Pairing {
    const { ids, hints } = this.identities;
    if (ids) this.pairInOrder(...ids);
    if (this.hasLeftovers()) this.pairEqual();
    const comparedAll = !this.hasLeftovers() || this.pairSimilar();
    if (!comparedAll && hints) this.pairInOrder(...hints);
    const unmoved = longestIncreasing(this.oldIndexOf);
    if (this.hasLeftovers()) this.pairInPlace(unmoved, !comparedAll);
    return { oldIndexOf: this.oldIndexOf, newIndexOf: this.newIndexOf, unmoved };
  }

  private link(old: number, index: number): void {
    this.oldIndexOf[index] = old;
    this.newIndexOf[old] = index;
  }

  private hasLeftovers(): boolean {
    if (this.identities.complete) return false;
    return this.oldIndexOf.includes(UNPAIRED) && this.newIndexOf.includes(UNPAIRED);
  }

  /** Pairs the unpaired items that have the same value, first with first. */
  private pairInOrder<T>(oldValues: readonly T[], newValues: readonly T[]): void {
    const first = new Map<T | undefined, number | undefined>();
    // For each old item, the next one with its value.
    const next: (number | undefined)[] = new Array(oldValues.length);
    for (const old of unpaired(this.newIndexOf).reverse()) {
      if (oldValues[old] === undefined) continue;
      next[old] = first.get(oldValues[old]);
      first.set(oldValues[old], old);
    }
    for (const index of unpaired(this.oldIndexOf)) {
      const old = first.get(newValues[index]);
      if (old === undefined) continue;
      first.set(newValues[index], next[old]);
      this.link(old, index);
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
  private pairSimilar(): boolean {
    const olds = unpaired(this.newIndexOf).filter((old) => canBeSimilar(this.olds[old]));
    const news = unpaired(this.oldIndexOf).filter((index) => canBeSimilar(this.news[index]));
    if (olds.length === 0 || news.length === 0) return true;
    if (!this.comparison.spend(olds.length * news.length)) return false;
    const oldFeatures = olds.map((old) => featuresOf(this.olds[old] as JsonValue, this.comparison));
    const newFeatures = news.map((index) => featuresOf(this.news[index] as JsonValue, this.comparison));
    const oldSize = oldFeatures.reduce((sum, features) => sum + features.size, 0);
    if (!this.comparison.spend(oldSize * news.length)) return false;

    const candidates: { old: number; index: number; score: number; needed: number }[] = [];
    for (const [i, old] of olds.entries()) {
      for (const [j, index] of news.entries()) {
        const score = similarity(oldFeatures[i] as Features, newFeatures[j] as Features);
        if (score < MIN_SIMILARITY) continue;
        const relation = this.identities.relation(old, index);
        if (relation !== 'different')
          candidates.push({ old, index, score, needed: MIN_SIMILARITY_BY_RELATION[relation] });
      }
    }
    // An item that changed in nothing but its id shows that the ids of this list mean nothing.
    const renumbered = candidates.some(({ score, needed }) => needed > MIN_SIMILARITY && score === 1);
    candidates.sort((a, b) => b.score - a.score || Math.abs(a.old - a.index) - Math.abs(b.old - b.index));
    for (const { old, index, score, needed } of candidates) {
      if (!renumbered && score < needed) continue;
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
      const hasObject = isObject(item) || isObject(other);
      if (hasObject && (!objectsToo || this.identities.relation(old, index) !== 'unknown')) continue;
      this.link(old++, index);
      unmoved.add(index);
    }
  }
}

function unpaired(partners: readonly number[]): number[] {
  const indexes: number[] = [];
  for (let index = 0; index < partners.length; index++) if (partners[index] === UNPAIRED) indexes.push(index);
  return indexes;
}

function canBeSimilar(item: JsonValue | undefined): boolean {
  return isContainer(item) || (typeof item === 'string' && item.includes(' '));
}
