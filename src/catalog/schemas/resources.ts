import { canonical } from '../../json/canonical.js';
import { valueAt } from '../../json/pointer.js';
import { childOf, isObject, type JsonObject, type JsonValue, textOf } from '../../json/value.js';
import { type Draft, isBareRef } from './drafts.js';
import { possibleSubschemasOf } from './subschemas.js';

/** The standard's word for a file, or a part of one that has its own `$id`. References are relative to it. */
export interface Resource {
  address: string;
  root: JsonValue;
  anchors: Map<string, JsonObject>;
  /** `$recursiveAnchor` counts as a dynamic anchor with an empty name. */
  dynamicAnchors: Map<string, JsonObject>;
}

export interface Target {
  schema: JsonValue;
  resource: Resource;
  fragment: string;
}

/** Finds what a reference names, and reads files as they are needed. */
export class Resources {
  private readonly byAddress = new Map<string, Resource>();
  private readonly bySchema = new Map<JsonValue, Resource>();

  constructor(
    private readonly draft: Draft,
    private readonly resolveUri: (base: string, reference: string) => string,
    private readonly read: (address: string) => JsonValue,
  ) {}

  find(reference: string, base: string): Target {
    const [address, fragment] = this.resolve(reference, base);
    const resource = this.byAddress.get(address) ?? this.addFile(address);
    const isPointer = fragment === '' || fragment.startsWith('/');
    // Many schemas write "#/" for "#".
    const schema = isPointer
      ? valueAt(resource.root, fragment.replace(/^\/$/, ''))
      : resource.anchors.get(fragment);
    if (!isObject(schema) && typeof schema !== 'boolean')
      throw new Error(`the reference "${reference}" leads to no schema`);
    return { schema, resource: this.holding(schema) ?? resource, fragment };
  }

  holding(schema: JsonValue): Resource | undefined {
    return this.bySchema.get(schema);
  }

  private resolve(reference: string, base: string): [address: string, fragment: string] {
    const [path = '', fragment = ''] = reference.split(/#(.*)/s);
    return [path === '' ? base : this.resolveUri(base, path), decodeURIComponent(fragment)];
  }

  private addFile(address: string): Resource {
    const root = this.read(address);
    const [id] = this.resolve(textOf(childOf(root, this.draft.idKeyword)) ?? '', '');
    const resource = this.addResource(id || address, root);
    this.byAddress.set(address, resource);
    if (isObject(root)) this.index(root, resource);
    return resource;
  }

  private addResource(address: string, root: JsonValue): Resource {
    expectSame(this.byAddress.get(address)?.root, root, address);
    const resource = { address, root, anchors: new Map(), dynamicAnchors: new Map() };
    this.byAddress.set(address, resource);
    return resource;
  }

  private index(schema: JsonObject, outer: Resource): void {
    const id = schema[this.draft.idKeyword];
    const hasId = typeof id === 'string' && !isBareRef(schema, this.draft);
    const [address, fragment] = this.resolve(hasId ? id : '', outer.address);
    const resource =
      schema === outer.root || address === outer.address ? outer : this.addResource(address, schema);
    this.bySchema.set(schema, resource);

    // Before 2019-09, an anchor is written as an id with a fragment.
    for (const anchor of [fragment, schema.$anchor, schema.$dynamicAnchor]) {
      if (typeof anchor !== 'string' || anchor === '' || anchor.startsWith('/')) continue;
      expectSame(resource.anchors.get(anchor), schema, `#${anchor}`);
      resource.anchors.set(anchor, schema);
    }
    if (typeof schema.$dynamicAnchor === 'string') resource.dynamicAnchors.set(schema.$dynamicAnchor, schema);
    if (schema.$recursiveAnchor === true && schema === resource.root) resource.dynamicAnchors.set('', schema);
    for (const subschema of possibleSubschemasOf(schema)) this.index(subschema, resource);
  }
}

function expectSame(known: JsonValue | undefined, schema: JsonValue, name: string): void {
  if (known !== undefined && canonical(known) !== canonical(schema))
    throw new Error(`"${name}" names more than one schema`);
}
