import type { Request, Response } from 'express';
import { z } from 'zod';
import { reachesSource, requireSource } from '../../access/keys/api-keys.js';
import type { ApiKey, Scope } from '../../access/keys/key-table.js';
import type { App } from '../../app/open-app.js';
import type { TrackedType } from '../../catalog/catalog.js';
import { invalid } from '../../lib/refusal.js';

type ParamsOf<Path extends string> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamsOf<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

/** A request that has passed its route's checks. */
export interface Call<Path extends string = string, Query = unknown, Body = unknown> {
  app: App;
  key: ApiKey;
  params: Record<ParamsOf<Path>, string>;
  query: Query;
  body: Body;
  request: Request;
  response: Response;
}

/** A reply without a body has none. A handler that writes the response itself returns nothing. */
export type Reply = { status?: number; body?: unknown } | undefined;

/** One operation under /api/v1. Its schemas both check the requests and describe them. */
export interface Route<
  Path extends string = string,
  Query extends z.ZodType = z.ZodType,
  Body extends z.ZodType = z.ZodType,
> {
  method: 'get' | 'post' | 'put' | 'delete';
  /** With `:name` for each parameter. */
  path: Path;
  /** The heading that it is listed under. */
  group: string;
  summary: string;
  description?: string;
  scope: Scope;
  query?: Query;
  body?: Body;
  /** By status. The errors that every route can give are not listed. */
  replies: Record<number, { description: string; schema?: z.ZodType; mediaType?: string }>;
  handle(call: Call<Path, z.output<Query>, z.output<Body>>): Promise<Reply>;
}

export function defineRoute<Path extends string, Query extends z.ZodType, Body extends z.ZodType>(
  route: Route<Path, Query, Body>,
): Route {
  return route as unknown as Route;
}

/** Checks input against a schema. A refusal names each field that is wrong. */
export function checked<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  whole: string,
): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw invalid(
    result.error.issues
      .slice(0, 20)
      .map((issue) => `${z.core.toDotPath(issue.path) || whole}: ${issue.message}`),
  );
}

/** Call it before looking a source up, so that a limited key cannot learn which others exist. */
export async function requireReach({ app, key }: Pick<Call, 'app' | 'key'>, source: string): Promise<void> {
  requireSource(key, (await app.catalog.findSource(source))?.id);
}

/** The type that a call names, if its key may reach it. */
export async function typeOf(
  call: Pick<Call, 'app' | 'key'>,
  source: string,
  name: string,
): Promise<TrackedType> {
  await requireReach(call, source);
  return call.app.catalog.type(source, name);
}

/** The types that a call's key may reach, narrowed to a source and a type's name where those are given. */
export async function typesOf(
  call: Pick<Call, 'app' | 'key'>,
  source?: string,
  name?: string,
): Promise<TrackedType[]> {
  const { app, key } = call;
  if (source !== undefined && name !== undefined) return [await typeOf(call, source, name)];
  if (source !== undefined) {
    await requireReach(call, source);
    await app.catalog.source(source);
  }
  const { types } = await app.catalog.contents(0);
  return types.filter(
    (type) =>
      reachesSource(key, type.sourceId) &&
      type.source === (source ?? type.source) &&
      type.name === (name ?? type.name),
  );
}
