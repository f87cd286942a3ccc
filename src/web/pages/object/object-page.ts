import type { Request, Response } from 'express';
import type { TrackedType } from '../../../catalog/catalog.js';
import { queryString } from '../../../config/links.js';
import type { ObjectInfo } from '../../../history/tables/objects.js';
import { stringifyJson } from '../../../json/exact-json.js';
import { notFound } from '../../../lib/refusal.js';
import { shorten } from '../../../lib/text.js';
import type { PageServices } from '../../services.js';
import type { Format } from '../format.js';
import type { QueryErrors } from '../page-input.js';
import { sendPage } from '../views.js';
import { watchState } from '../watch.js';

/** One request for one of an object's views. */
export interface ObjectRequest {
  services: PageServices;
  format: Format;
  request: Request;
  response: Response;
  type: TrackedType;
  object: ObjectInfo;
  queryErrors: QueryErrors;
  /** A query parameter, or '' if it is missing. */
  param(name: string): string;
}

/** Sends a view with the title, breadcrumbs and watch button that all views of an object share. */
export async function sendObjectPage(
  { services, request, response, type, object, queryErrors }: ObjectRequest,
  view: string,
  data: { tab: 'history' | 'content' | 'blame' | 'compare'; [name: string]: unknown },
): Promise<void> {
  const name = object.title ?? shorten(object.objectId, 120);
  await sendPage(response.status(queryErrors.status), `pages/${view}`, {
    title: name,
    trail: [
      { text: type.source, href: services.links.source(type.source) },
      { text: type.name, href: services.links.type(type) },
    ],
    errors: queryErrors.reasons,
    type,
    object,
    watch: await watchState(services, request.user as Express.User, { type, objectId: object.objectId }),
    // An object's views differ only in their query. Query-only links keep a long id out of every row.
    here: queryString,
    ...data,
  });
}

/** Sends JSON as a file that is named after the object. */
export function download({ response, object }: ObjectRequest, suffix: string, content: unknown): void {
  if (content === undefined) throw notFound('No content is recorded for this.');
  const name = object.objectId.replace(/[^\w-]+/g, '-').slice(0, 60);
  response.attachment(`${name}-${suffix}.json`).send(`${stringifyJson(content, 2)}\n`);
}
