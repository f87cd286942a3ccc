import type { Decimal, Json } from './json.js';

export interface ClientOptions {
  /** The address of the server's start page. It may have a path. */
  url: string | URL;
  /** An API key. */
  key: string;
  /** The milliseconds that one attempt may take. The default is 30,000. */
  timeout?: number;
  /** How often to try again after a temporary failure. The default is 3. */
  retries?: number;
  /** Used in place of the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  /** Ends the call, its retries included, with the signal's reason. */
  signal?: AbortSignal;
}

export interface ListOptions extends CallOptions {
  /** The most items in one page, up to 200. */
  limit?: number;
  /** The `next` of an earlier page, to go on from there. */
  cursor?: string;
}

export interface TypeRef {
  source: string;
  type: string;
}

/** Names an object. A `Version` can be passed wherever this is expected. */
export interface ObjectRef extends TypeRef {
  object_id: string;
}

export type Action = 'create' | 'update' | 'delete';
export type Labels = Record<string, string | number | bigint | Decimal | boolean>;
/** A date, or text in any form that the server reads. */
export type Time = Date | string;

/** A removal's `path` and a move's `from` point into the old value, every other path into the new one. */
export type Change =
  | { kind: 'added'; path: string; after: Json }
  | { kind: 'removed'; path: string; before: Json }
  | { kind: 'changed'; path: string; before: Json; after: Json }
  | { kind: 'moved'; path: string; from: string };

export interface Version<Data = Json> extends ObjectRef {
  log_id: number;
  /** Counts the object's arrivals from 1, and never changes. */
  number: number;
  action: Action;
  /** The sender's own words for the action and the version. */
  event: string | null;
  version: string | null;
  changed_by: string | null;
  change_date: string;
  received_at: string;
  /** The sender's own date, where `change_date` had to replace it. */
  sender_date?: string;
  labels: Labels;
  metadata: Json;
  /** The object's content. If the event brought none, the last known content. */
  data: Data;
  /** Against the state before, without ignored paths. */
  changes: Change[];
  /** A change before this version was missed. */
  gap?: true;
  /** What changed in the gap. Its editor and date are not known. */
  missed?: Change[];
  /** The oldest version left by pruning. It has no changes. */
  baseline?: true;
  /** The changes are correct, but may not be the fewest. */
  coarse?: true;
}

export type NewVersion<Data extends object = object> = {
  /** Defaults to the API key's source, or else `default`. */
  source?: string;
  /** Created on first use. Defaults to `objects`. */
  type?: string;
  /** A UUID, made up if left out. A version is stored once however often its id is sent. */
  id?: string;
  changed_by?: string;
  /** Defaults to the time of arrival. */
  change_date?: Time;
  labels?: Labels;
  metadata?: unknown;
} & ({ object_id: string; keys?: never } | { keys: Labels; object_id?: never }) &
  ({ data: Data; action?: Action } | { data?: Data; action: 'delete' });

export interface RecordedVersion<Data = Json> extends Omit<Version<Data>, 'changes'> {
  id: string;
  keys: Labels | null;
  /** Left out for a key that may not read. */
  changes?: Change[];
  /** The id had been sent before, perhaps by an attempt whose reply was lost. */
  duplicate?: true;
}

export interface ObjectSummary extends ObjectRef {
  title: string | null;
  versions: number;
  /** The action and date of its newest version. */
  action: Action;
  change_date: string;
}

export interface Diff {
  changes: Change[];
  coarse?: true;
}

/** An operation of RFC 6902. */
export type PatchOperation =
  | { op: 'add' | 'replace'; path: string; value: Json }
  | { op: 'remove'; path: string }
  | { op: 'move'; path: string; from: string };

/** The version that last changed a leaf. Its fields are null if that version has been pruned. */
export interface Blame {
  path: string;
  number: number | null;
  changed_by: string | null;
  change_date: string | null;
  /** The value was only first seen in that version, so its editor is not known. */
  first_seen?: true;
}

/** A version must match every field that is given. */
export interface SearchFilter extends Partial<ObjectRef> {
  action?: Action;
  changed_by?: string;
  labels?: Labels;
  /** Change dates, both included. */
  since?: Time;
  until?: Time;
  /** A JSON Pointer to what changed, with `*` for one segment and `**` for any number. */
  path?: string;
  /** The value that `path` had, or got. */
  before?: Json;
  after?: Json;
  /** By arrival, oldest first, in place of newest first by change date. */
  order?: 'received';
}

export interface Page<Item> {
  data: Item[];
  /** The cursor of the next page. */
  next: string | null;
  /** In a search by arrival: the cursor that finds what arrives later. */
  resume?: string;
}
