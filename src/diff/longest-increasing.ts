/** The indexes of a longest increasing subsequence, in O(n log n). Negative numbers are skipped. */
export function longestIncreasing(numbers: readonly number[]): Set<number> {
  /** For each length, the index at which the lowest-ending subsequence of that length ends. */
  const ends: number[] = [];
  const previous: (number | undefined)[] = new Array(numbers.length);
  for (const [index, number] of numbers.entries()) {
    if (number < 0) continue;
    let low = 0;
    let high = ends.length;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if ((numbers[ends[middle] as number] as number) < number) low = middle + 1;
      else high = middle;
    }
    previous[index] = ends[low - 1];
    ends[low] = index;
  }
  const indexes = new Set<number>();
  for (let index = ends.at(-1); index !== undefined; index = previous[index]) indexes.add(index);
  return indexes;
}
