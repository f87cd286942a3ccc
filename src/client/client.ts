import { InvalidInputError } from './errors.js';
import { type Json, randomHex, stringifyJson } from './json.js';
import { List } from './list.js';
import { isoOf, Transport } from './transport.js';
import type {
  Blame,
  CallOptions,
  ClientOptions,
  Diff,
  ListOptions,
  NewVersion,
  ObjectRef,
  ObjectSummary,
  Page,
  PatchOperation,
  RecordedVersion,
  SearchFilter,
  Time,
  TypeRef,
  Version,
} from './types.js';

/** The numbers of two versions. */
interface Range extends CallOptions {
  from: number;
  to: number;
}

/** Records and reads history through a Chronicle server's API. */
export class Client {
  private readonly transport: Transport;

  constructor(options: ClientOptions) {
    this.transport = new Transport(options);
  }

  /** Stores a version, and resolves once it is on disk. Every attempt has the same id, so a retry never stores it twice. */
  async record<Data extends object>(
    { data, id = randomUuid(), change_date: date, ...fields }: NewVersion<Data>,
    { signal }: CallOptions = {},
  ): Promise<RecordedVersion<Data>> {
    const change_date = date instanceof Date ? isoOf(date, 'change_date') : date;
    const reply = await this.transport.send<RecordedVersion<Data> | { ignored: string }>({
      path: ['version'],
      body: { ...fields, id, change_date, object: data },
      signal,
    });
    if ('ignored' in reply) throw new InvalidInputError(reply.ignored, { status: 200 });
    return reply;
  }

  /** An object's newest version, the one with a number, or the one in force at a time. */
  get<Data = Json>(
    object: ObjectRef,
    { signal, ...query }: CallOptions & { version?: number; at?: Time } = {},
  ): Promise<Version<Data>> {
    return this.transport.send({ path: pathOf(object), query, signal });
  }

  /** An object's history, newest first unless the order is `asc`. */
  versions<Data = Json>(
    object: ObjectRef,
    options: ListOptions & { order?: 'asc' | 'desc' } = {},
  ): List<Version<Data>> {
    return this.list([...pathOf(object), 'versions'], options);
  }

  /** A type's objects, in the order of their ids. */
  objects({ source, type }: TypeRef, options: ListOptions = {}): List<ObjectSummary> {
    return this.list<ObjectSummary>(['objects', source, type], options, { source, type });
  }

  /** The changes from one version to another, without ignored paths. */
  diff(object: ObjectRef, { signal, ...query }: Range): Promise<Diff> {
    return this.transport.send({ path: [...pathOf(object), 'diff'], query, signal });
  }

  /** The JSON Patch that turns one version into another, ignored paths included. */
  jsonPatch(object: ObjectRef, { signal, ...range }: Range): Promise<PatchOperation[]> {
    const query = { ...range, format: 'json-patch' };
    return this.transport.send({ path: [...pathOf(object), 'diff'], query, signal });
  }

  /** Who last changed each leaf of an object. */
  blame(object: ObjectRef, { signal }: CallOptions = {}): Promise<Blame[]> {
    return this.list<Blame>([...pathOf(object), 'blame'], { signal }).toArray();
  }

  /** Versions across objects. */
  search<Data = Json>({
    labels = {},
    before,
    after,
    ...rest
  }: SearchFilter & ListOptions = {}): List<Version<Data>> {
    const asJson = (value: Json | undefined): string | undefined =>
      value === undefined ? undefined : stringifyJson(value);
    const label = Object.entries(labels).map(([name, value]) => `${name}:${value}`);
    const options = { ...rest, label, before: asJson(before), after: asJson(after) };
    return this.list(['changes'], options);
  }

  /** `shared` holds fields to add to every item, which the server does not repeat. */
  private list<Item>(path: string[], { signal, ...query }: ListOptions, shared?: Partial<Item>): List<Item> {
    return new List(async (cursor) => {
      const page = await this.transport.send<Page<Item>>({ path, query: { ...query, cursor }, signal });
      return { ...page, data: page.data.map((item) => ({ ...shared, ...item })) };
    }, query.cursor);
  }
}

function pathOf({ source, type, object_id }: ObjectRef): string[] {
  return ['objects', source, type, object_id];
}

/** Version 4. `crypto.randomUUID` is missing on pages served over plain HTTP. */
function randomUuid(): string {
  return randomHex().replace(/^(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-8$4-');
}
