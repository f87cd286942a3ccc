import type { Change, Compared } from '../diff/change.js';
import type { JsonValue } from '../json/value.js';
import type { ChronicleEvent, Options } from './event.js';
import type { Reading } from './reading.js';

export type { Action, ChronicleEvent, Options } from './event.js';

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

/** The events of a delivery, or why it has none. */
export type Extraction = readonly ChronicleEvent[] | { ignored: string };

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

/**
 * What a sender is given to prove its deliveries: an API key for a header, a signing secret that Chronicle makes, or
 * one that the sender makes itself.
 */
export const CREDENTIALS = ['key', 'our-secret', 'their-secret'] as const;
export type Credential = (typeof CREDENTIALS)[number];

/** Turns one sender's deliveries into events. */
export interface Plugin {
  /** Matched in any letter case. */
  id: string;
  description: string;
  /** How to point the sender at Chronicle, one step an entry. */
  setup?: readonly string[];
  /** What the page that connects a sender sets up. The default is `their-secret` with `verify`, and else `key`. */
  credential?: Credential | undefined;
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
  /** The default for a type's `success_status`, for a sender that retries after a 201. */
  successStatus?: 200 | 201 | undefined;
  /** Whether a delivery only tests the URL. A ping stores nothing, so it needs no signature. */
  isPing?(delivery: Delivery): boolean;
  /** Whether a delivery was signed with a secret. It must compare in constant time. */
  verify?(delivery: Delivery, secret: string, options: Options): boolean | Promise<boolean>;
  /** How to read from the sender's API. With this, a type has the options `api_url`, `api_token` and `sync_every`. */
  read?: Reading | undefined;
  /** The sender posts nothing, so only a sync records its objects. */
  takesNoWebhooks?: boolean;
  /** Throws a `Refusal` for a delivery that it cannot read. Any other error is a 500. */
  extract(delivery: Delivery, options: Options): Extraction | Promise<Extraction>;
}
