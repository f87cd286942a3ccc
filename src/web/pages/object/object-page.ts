import type { Request, Response } from 'express';
import type { TrackedType } from '../../../catalog/catalog.js';
import { queryString } from '../../../config/links.js';
import type { ObjectInfo } from '../../../history/tables/objects.js';
import { shorten } from '../../../lib/text.js';
import type { PageServices } from '../../services.js';
import type { Format } from '../format.js';
import type { Problems } from '../page-input.js';
import { sendPage } from '../views.js';
import { watchState } from '../watch.js';

/** One request for one of an object's views. */
export interface Visit {
  services: PageServices;
  format: Format;
  request: Request;
  response: Response;
  type: TrackedType;
  object: ObjectInfo;
  problems: Problems;
  /** A parameter of the query, or else the empty text. */
  asked(name: string): string;
}

/** Sends a view inside the frame that all of an object's views share. */
export async function sendObjectPage(
  { services, request, response, type, object, problems }: Visit,
  view: string,
  data: { tab: 'history' | 'content' | 'blame' | 'compare'; [name: string]: unknown },
): Promise<void> {
  const name = object.title ?? shorten(object.objectId, 120);
  await sendPage(response.status(problems.status), `pages/${view}`, {
    title: name,
    trail: [
      { text: type.source, href: services.links.source(type.source) },
      { text: type.name, href: services.links.type(type) },
    ],
    errors: problems.reasons,
    type,
    object,
    watch: await watchState(services, request.user as Express.User, { type, objectId: object.objectId }),
    // The views differ in their query alone. Links that hold only that keep a long id out of every row.
    here: queryString,
    ...data,
  });
}
