import type { Catalog, CatalogContents, TrackedType } from '../catalog/catalog.js';
import type { Source } from '../catalog/catalog-tables.js';
import type { LockedTransaction } from '../db/write-lock.js';
import { Refusal } from '../lib/refusal.js';

/**
 * The part of the catalog that one user or key may see. Pages, API routes and mail get their sources and
 * types from here, never from the catalog itself. All reading of history starts from a type, so they need no
 * access check of their own.
 */
export class Scope {
  private constructor(
    private readonly catalog: Catalog,
    private readonly limit: SourceLimit,
  ) {}

  /** Everyone who can sign in sees every source, and so does the command line. */
  static everything(catalog: Catalog): Scope {
    return new Scope(catalog, { sourceId: null });
  }

  static ofKey(catalog: Catalog, key: SourceLimit): Scope {
    return new Scope(catalog, key);
  }

  async contents(maxAge?: number): Promise<CatalogContents> {
    const { sources, types } = await this.catalog.contents(maxAge);
    return {
      sources: sources.filter(({ id }) => reachesSource(this.limit, id)),
      types: types.filter(({ sourceId }) => reachesSource(this.limit, sourceId)),
    };
  }

  async source(name: string): Promise<Source> {
    await this.checkSource(name);
    return this.catalog.source(name);
  }

  async type(source: string, name: string): Promise<TrackedType> {
    await this.checkSource(source);
    return this.catalog.type(source, name);
  }

  /** The stored type, or an unsaved stand-in for a type that would be created on first use. */
  async typeOrUnsaved(source: string, name: string): Promise<TrackedType> {
    await this.checkSource(source);
    return this.catalog.typeOrUnsaved(source, name);
  }

  /** The visible types, filtered by source and by type name where those are given. */
  async types(source?: string, name?: string): Promise<TrackedType[]> {
    if (source !== undefined && name !== undefined) return [await this.type(source, name)];
    if (source !== undefined) await this.source(source);
    const { types } = await this.contents(0);
    return types.filter(
      (type) => type.source === (source ?? type.source) && type.name === (name ?? type.name),
    );
  }

  /** Comes before any look-up, so that a limited key cannot learn which other sources exist. */
  private async checkSource(name: string): Promise<void> {
    if (this.limit.sourceId !== null) requireSource(this.limit, (await this.catalog.findSource(name))?.id);
  }
}

/** A key, or anything else that may be limited to one source. */
interface SourceLimit {
  sourceId: number | null;
}

export function reachesSource(limit: SourceLimit, sourceId: number | undefined): boolean {
  return limit.sourceId === null || limit.sourceId === sourceId;
}

/** `sourceId` is undefined for a source that does not exist, which is refused like any other, so that nothing leaks. */
export function requireSource(limit: SourceLimit, sourceId: number | undefined): void {
  if (!reachesSource(limit, sourceId))
    throw new Refusal('forbidden', 'This key is limited to another source.');
}

/**
 * An SQL condition on a row with `user_id`, `key_id` and `source_id`: the row's owner may still read that source.
 * A row with no owner was made on the command line.
 */
export function ownerMayRead(alias: string): string {
  return `
    (${alias}.user_id is null or exists (
      select 1 from chronicle_users u where u.id = ${alias}.user_id and u.removed_at is null))
    and (${alias}.key_id is null or exists (
      select 1 from chronicle_api_keys k
      where k.id = ${alias}.key_id and k.revoked_at is null and k.scope in ('read', 'read,write')
        and (k.source_id is null or k.source_id = ${alias}.source_id)))`;
}

/** Called inside the transaction that removes a user, or that revokes or changes a key. */
export type AccessListener = (tx: LockedTransaction) => Promise<void>;
