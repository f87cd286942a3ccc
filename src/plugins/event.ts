import type { JsonValue } from '../json/value.js';

export type Action = 'create' | 'update' | 'delete';

/** A type's options by name, as they were written. */
export type Options = Readonly<Record<string, string | undefined>>;

/** Something that happened to one object. */
export interface ChronicleEvent {
  objectId: string;
  action: Action;
  /** The object after the event. Leave it out if the sender sent none of it. */
  data?: JsonValue | undefined;
  /** `data` has only some top-level fields. The others keep their earlier values. */
  partial?: boolean | undefined;
  /** JSON Pointers to values that the sender left out or stood something in for. They keep their earlier values. */
  unknown?: readonly string[] | undefined;
  /**
   * The object before the event. Where that differs from the stored version, a change was missed, and this event's
   * editor is not credited with it. For a delete that brings the object's last state, give that state here.
   */
  previous?: JsonValue | undefined;
  /** `previous` has only some top-level fields, and says nothing of the others. `partial` implies this. */
  previousIsPartial?: boolean | undefined;
  /** UTC milliseconds. Leave it out if the sender gave no date; never pass the present time. */
  changeDate?: number | undefined;
  /**
   * `changeDate` is that of an earlier edit, so the event is dated by `sentAt` or else on arrival. With `maybe`, that
   * happens only if the date is over five minutes old, or would put the event before the object's delete.
   */
  staleDate?: boolean | 'maybe' | undefined;
  /** When the sender signed or sent the delivery, in UTC milliseconds. It stands in for a date that cannot be right. */
  sentAt?: number | undefined;
  /** An integer that orders events with the same change date. */
  sequence?: number | undefined;
  /** The sender's own word for what happened. */
  event?: string | undefined;
  version?: string | undefined;
  changedBy?: string | undefined;
  /** The same on every retry of this delivery. */
  deliveryId?: string | undefined;
  /** Facts to filter by. An undefined one is left out. */
  labels?: Readonly<Record<string, string | number | boolean | undefined>> | undefined;
  /** Kept and shown, but not searched or compared. */
  metadata?: JsonValue | undefined;
  /**
   * What an earlier release of the plugin extracted from this delivery, where that differs. Repeats are told by it, so
   * that the retry of a delivery recorded then is still a repeat. A field that is set to undefined was left out.
   */
  formerly?: Partial<Pick<ChronicleEvent, FormerField>> | undefined;
}

type FormerField = 'objectId' | 'action' | 'data' | 'sequence' | 'event' | 'version' | 'changedBy' | 'labels';
