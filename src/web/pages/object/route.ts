import type { RequestHandler } from 'express';
import type { PageServices } from '../../services.js';
import { field } from '../forms.js';
import { QueryErrors } from '../page-input.js';
import { currentScope } from '../user-scope.js';
import { pageFormat } from '../views.js';
import { showBlame } from './blame.js';
import { showComparison } from './compare.js';
import { showContent } from './content.js';
import { showField } from './field.js';
import type { ObjectRequest } from './object-page.js';
import { showTimeline } from './timeline.js';
import { showVersion } from './version.js';

/** An object has one address. The query says which of its views is wanted. */
export function objectPage(
  services: PageServices,
): RequestHandler<{ source: string; type: string; id: string[] }> {
  return async (request, response) => {
    const type = await currentScope(response).type(request.params.source, request.params.type);
    // Some proxies decode the slashes in an id, and some people add a trailing slash.
    const id = request.params.id.join('/');
    const object =
      (await services.reader.findObject(type, id)) ??
      (await services.reader.object(type, id.replace(/\/$/, '')));
    const param = (name: string): string => field(request.query, name);
    await viewFor(param)({
      services,
      format: pageFormat(response),
      request,
      response,
      type,
      object,
      param,
      queryErrors: new QueryErrors(),
    });
  };
}

function viewFor(param: ObjectRequest['param']): (context: ObjectRequest) => Promise<void> {
  const view = param('view');
  if (view === 'blame') return showBlame;
  if (view === 'compare' || param('from') || param('to')) return showComparison;
  if (view === 'tree' || view === 'json' || param('at')) return showContent;
  if (param('field')) return showField;
  return param('version') ? showVersion : showTimeline;
}
