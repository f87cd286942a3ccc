/**
 * A delta is a list of instructions that rebuild a target from a base. Each starts with a varint of
 * `length * 2 + isCopy`; a copy continues with a varint offset into the base, an insert with its bytes.
 * Unlike a zlib dictionary it reaches any distance, and it takes linear time on any input.
 */

const BLOCK = 16;
/** Saves allocating a table of blocks for each base of a usual size. */
const SCRATCH = new Int32Array(1 << 13);

export function createDelta(base: Buffer, target: Buffer): Buffer {
  const [baseView, targetView] = [viewOf(base), viewOf(target)];
  const bits = Math.max(32 - Math.clz32(base.length >> 2), 4);
  const slotAt = (bytes: DataView, at: number): number => hashBlock(bytes, at) >>> (32 - bits);
  const blocks = (1 << bits <= SCRATCH.length ? SCRATCH : new Int32Array(1 << bits)).fill(-1, 0, 1 << bits);
  for (let at = base.length - (base.length % BLOCK) - BLOCK; at >= 0; at -= BLOCK)
    blocks[slotAt(baseView, at)] = at;

  const parts: Buffer[] = [];
  let written = 0;
  const insertUpTo = (end: number): void => {
    if (end > written) parts.push(varints((end - written) * 2), target.subarray(written, end));
  };
  // After an edit, the next match is most often at the same offset from the base as the last match, so try that
  // first.
  let shift = 0;
  for (let at = 0; at + BLOCK <= target.length; ) {
    let from = at + shift;
    let length = matchLength(baseView, from, targetView, at);
    if (length < BLOCK) {
      from = blocks[slotAt(targetView, at)] as number;
      length = matchLength(baseView, from, targetView, at);
    }
    if (length < BLOCK) {
      // Skip faster through text that matches nothing. The stride stays odd, so that it still lands on some block's
      // start.
      at += 1 + 2 * Math.min((at - written) >> 9, 31);
      continue;
    }
    // Extend the match backwards.
    for (; at > written && from > 0 && base[from - 1] === target[at - 1]; at--, from--) length++;
    insertUpTo(at);
    parts.push(varints(length * 2 + 1, from));
    shift = from - at;
    at += length;
    written = at;
  }
  insertUpTo(target.length);
  return Buffer.concat(parts);
}

export function applyDelta(base: Buffer, delta: Buffer): Buffer {
  let at = 0;
  const readVarint = (): number => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = delta[at++] ?? 0;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  };
  const parts: Buffer[] = [];
  while (at < delta.length) {
    const instruction = readVarint();
    const length = Math.floor(instruction / 2);
    if (instruction % 2 === 1) {
      const from = readVarint();
      parts.push(base.subarray(from, from + length));
    } else {
      parts.push(delta.subarray(at, at + length));
      at += length;
    }
  }
  return Buffer.concat(parts);
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function matchLength(base: DataView, from: number, target: DataView, at: number): number {
  const maxLength = from < 0 ? 0 : Math.min(base.byteLength - from, target.byteLength - at);
  let length = 0;
  while (length + 4 <= maxLength && base.getInt32(from + length, true) === target.getInt32(at + length, true))
    length += 4;
  while (length < maxLength && base.getUint8(from + length) === target.getUint8(at + length)) length++;
  return length;
}

function hashBlock(bytes: DataView, at: number): number {
  let hash = 0;
  for (let offset = 0; offset < BLOCK; offset += 4) {
    hash = Math.imul(hash ^ bytes.getInt32(at + offset, true), 0x9e3779b1) ^ (hash >>> 15);
  }
  return Math.imul(hash, 0x9e3779b1);
}

function varints(...values: number[]): Buffer {
  const bytes: number[] = [];
  for (let value of values) {
    for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) | 128);
    bytes.push(value);
  }
  return Buffer.from(bytes);
}
