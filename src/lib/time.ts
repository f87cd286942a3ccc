/** In milliseconds. */
export const DAY = 86_400_000;

/** The day that a time falls on, as days since 1970 in UTC. */
export function dayOf(time: number): number {
  return Math.floor(time / DAY);
}
