import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { digestOf } from '../../lib/digest.js';
import { applyDelta, createDelta } from './delta.js';

/** A version's content. The first byte of `body` says whether the rest is deflated. */
export interface SnapshotRow {
  /** The id of its version. */
  id: number;
  /** If set, the body is a delta against that snapshot, which is itself whole. */
  base_id: number | null;
  /** The length of the JSON. */
  size: number;
  hash: Buffer;
  body: Buffer;
}

/** The whole snapshot that an object's next snapshot is stored against, as a delta. */
export interface Base {
  id: number;
  json: Buffer;
  /** How many snapshots depend on it and how many bytes they take, itself included. */
  uses: number;
  bytes: number;
}

const PLAIN = 0;
const DEFLATED = 1;
const WORTH_DEFLATING = 400;

export interface Packed extends Pick<SnapshotRow, 'hash' | 'body'> {
  isDelta: boolean;
}

/**
 * Compresses JSON, as a delta or whole. Deltas grow as an object drifts from its base, so the JSON is stored whole,
 * and becomes the new base, once its delta is larger than the average snapshot on the old base.
 */
export function packSnapshot(json: Buffer, base: Base | undefined): Packed {
  const delta = base && pack(createDelta(base.json, json));
  const isDelta = base !== undefined && delta !== undefined && delta.length <= base.bytes / base.uses;
  return { hash: digestOf(json, 8), body: isDelta ? delta : pack(json), isDelta };
}

/** Compresses JSON as a delta against other JSON, whatever that costs. */
export function packDelta(json: Buffer, base: Buffer): Pick<SnapshotRow, 'hash' | 'body'> {
  return { hash: digestOf(json, 8), body: pack(createDelta(base, json)) };
}

/** Stores JSON against a base, and returns the base for the next snapshot. */
export function encodeSnapshot(
  id: number,
  json: Buffer,
  base: Base | undefined,
  { hash, body, isDelta }: Packed = packSnapshot(json, base),
): { row: SnapshotRow; base: Base } {
  const usedBase = isDelta ? base : undefined;
  return {
    row: { id, base_id: usedBase?.id ?? null, size: json.length, hash, body },
    base: usedBase
      ? { id: usedBase.id, json: usedBase.json, uses: usedBase.uses + 1, bytes: usedBase.bytes + body.length }
      : { id, json, uses: 1, bytes: body.length },
  };
}

/** The JSON of a snapshot, checked against its hash. `base` is the JSON of the snapshot that it depends on. */
export function decodeSnapshot(row: Omit<SnapshotRow, 'base_id'>, base: Buffer | undefined): Buffer {
  const rest = row.body.subarray(1);
  const unpacked = row.body[0] === DEFLATED ? inflateRawSync(rest) : rest;
  const json = base ? applyDelta(base, unpacked) : unpacked;
  if (!digestOf(json, 8).equals(row.hash))
    throw new Error(`The snapshot of version ${row.id} does not match its hash.`);
  return json;
}

function pack(bytes: Buffer): Buffer {
  const deflated = bytes.length >= WORTH_DEFLATING ? deflateRawSync(bytes, { level: 4 }) : bytes;
  return deflated.length < bytes.length
    ? Buffer.concat([Buffer.of(DEFLATED), deflated])
    : Buffer.concat([Buffer.of(PLAIN), bytes]);
}
