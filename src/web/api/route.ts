import type { Request, Response } from 'express';
import { z } from 'zod';
import type { ApiKey, KeyScope } from '../../access/keys/key-table.js';
import type { Scope } from '../../access/scope.js';
import { invalid } from '../../lib/refusal.js';
import type { ApiServices } from '../services.js';

/** The names of the `:name` parameters in a path. */
type ParamsOf<Path extends string> = Path extends `${string}:${infer Name}/${infer Rest}`
  ? Name | ParamsOf<Rest>
  : Path extends `${string}:${infer Name}`
    ? Name
    : never;

/** A request that has passed its route's checks. */
export interface ApiCall<Path extends string = string, Query = unknown, Body = unknown> {
  services: ApiServices;
  key: ApiKey;
  /** The sources and types that the key may reach. */
  scope: Scope;
  params: Record<ParamsOf<Path>, string>;
  query: Query;
  body: Body;
  request: Request;
  response: Response;
}

/**
 * The status defaults to 200, or to 204 without a body. A handler that writes the response returns undefined.
 */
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
  /** The permission that the key needs: read, write or both. */
  scope: KeyScope;
  query?: Query;
  body?: Body;
  /** By status. The errors that every route can give are not listed. */
  replies: Record<number, { description: string; schema?: z.ZodType; mediaType?: string }>;
  handle(call: ApiCall<Path, z.output<Query>, z.output<Body>>): Promise<Reply>;
}

/** Infers the handler's types from the path and schemas, then erases them so that routes fit in one list. */
export function defineRoute<Path extends string, Query extends z.ZodType, Body extends z.ZodType>(
  route: Route<Path, Query, Body>,
): Route {
  return route as unknown as Route;
}

/**
 * Checks input against a schema. A refusal names each wrong field, or `inputName` if the whole input is wrong.
 */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  inputName: string,
): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw invalid(
    result.error.issues
      .slice(0, 20)
      .map((issue) => `${z.core.toDotPath(issue.path) || inputName}: ${issue.message}`),
  );
}
