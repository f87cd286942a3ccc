export const ACTIONS = ['create', 'update', 'delete'] as const;
export type Action = (typeof ACTIONS)[number];

/** What versions sort by, in this order. Ids rise with arrival. */
export interface SortKey {
  changeDate: number;
  sequence: number;
  action: Action;
  id: number;
}

/**
 * A version's position: its sort key as bytes that sort the same way, so that one column orders a history on every
 * database.
 */
export function encodePosition({ changeDate, sequence, action, id }: SortKey): Buffer {
  return encodeIntegers([changeDate, sequence, ACTIONS.indexOf(action), id]);
}

export function decodePosition(position: Buffer): SortKey {
  const [changeDate = 0, sequence = 0, action = 0, ...ids] = decodeIntegers(position);
  return { changeDate, sequence, action: ACTIONS[action] as Action, id: ids.at(-1) ?? 0 };
}

/** The position for a new version's id that sorts just before another, with the same date, sequence and action. */
export function positionBefore(position: Buffer, id: number): Buffer {
  const integers = decodeIntegers(position);
  return encodeIntegers([...integers.slice(0, -1), (integers.at(-1) as number) - 1, id]);
}

function decodeIntegers(position: Buffer): number[] {
  const integers: number[] = [];
  for (let at = 0; at < position.length; ) {
    const signedLength = (position[at++] as number) - 0x80;
    let magnitude = 0;
    for (const byte of position.subarray(at, at + Math.abs(signedLength))) {
      magnitude = magnitude * 256 + (signedLength < 0 ? 255 - byte : byte);
    }
    at += Math.abs(signedLength);
    integers.push(signedLength < 0 ? -magnitude : magnitude);
  }
  return integers;
}

/** Sorts after every version dated before `time`, and before every other. */
export function positionAt(time: number): Buffer {
  return encodeIntegers([time]);
}

/** Each integer is a byte for its sign and length, then its own bytes, which are inverted if it is negative. */
function encodeIntegers(integers: readonly number[]): Buffer {
  const bytes: number[] = [];
  for (const integer of integers) {
    const magnitude = Math.abs(integer);
    let length = 0;
    let scale = 1;
    for (; scale <= magnitude; scale *= 256) length++;
    bytes.push(0x80 + Math.sign(integer) * length);
    for (scale /= 256; scale >= 1; scale /= 256) {
      const byte = Math.floor(magnitude / scale) % 256;
      bytes.push(integer < 0 ? 255 - byte : byte);
    }
  }
  return Buffer.from(bytes);
}
