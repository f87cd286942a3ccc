import type { Change, Compared } from '../diff/change.js';
import type { JsonValue } from '../json/value.js';

export type Action = 'create' | 'update' | 'delete';

/** One HTTP request to a webhook URL. */
export interface Delivery {
  readonly method: string;
  /** The path and query as the sender addressed them. */
  readonly url: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The bytes that were sent, after decompression. */
  readonly body: Buffer;
  /** The body as exact JSON, whatever its charset. It is parsed once, and throws a `Refusal` if it is not JSON. */
  json(): JsonValue;
}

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

/** The events of a delivery, or why it has none. */
export type Extraction = readonly ChronicleEvent[] | { ignored: string };

/** A type's options by name, as they were written. */
export type Options = Readonly<Record<string, string | undefined>>;

export interface OptionSpec {
  name: string;
  help: string;
  example?: string;
  /** A `flag` is yes or no; a `secret` is never shown again. The default is `text`. */
  kind?: 'text' | 'flag' | 'secret';
  required?: boolean;
  /** The form for a new type starts with this flag ticked. */
  recommended?: boolean;
  /** Throws a `Refusal` that says what is wrong with a value. */
  check?(value: string): void;
}

/** Something for an admin to put right, in deliveries that are accepted all the same. */
export interface Warning {
  /** Deliveries are counted under this name. */
  name: string;
  text: string;
  appliesTo(delivery: Delivery): boolean;
}

/** Turns one sender's deliveries into events. */
export interface Plugin {
  /** Matched in any letter case. */
  id: string;
  description: string;
  /** How to point the sender at Chronicle, one step an entry. */
  setup?: readonly string[];
  options?: readonly OptionSpec[];
  /** Path patterns of the sender's bookkeeping. A type's `ignore` option replaces them. */
  ignore?: readonly string[];
  /** Whether a change is bookkeeping that no pattern can describe. A type's `ignore` option replaces this too. */
  ignores?(change: Change, compared: Compared): boolean;
  /** The sender can tell of one change in several events, so an event that ends in the stored state shows no gap. */
  retellsChanges?: boolean;
  /** What the page of a type with these options may warn of. Only built-in plugins have this. */
  warnings?(options: Options): readonly Warning[];
  /** Pointers to where an object's title may be, tried after a type's `title` option. */
  title?: readonly string[];
  /** Whether a delivery only tests the URL. A ping stores nothing, so it needs no signature. */
  isPing?(delivery: Delivery): boolean;
  /** Whether a delivery was signed with a secret. It must compare in constant time. */
  verify?(delivery: Delivery, secret: string, options: Options): boolean | Promise<boolean>;
  /** Throws a `Refusal` for a delivery that it cannot read. Any other error is a 500. */
  extract(delivery: Delivery, options: Options): Extraction | Promise<Extraction>;
}
