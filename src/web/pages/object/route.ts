import type { RequestHandler } from 'express';
import type { PageServices } from '../../services.js';
import { field } from '../forms.js';
import { Problems } from '../page-input.js';
import { scopeOf } from '../user-scope.js';
import { formatOf } from '../views.js';
import { showBlame } from './blame.js';
import { showComparison } from './compare.js';
import { showField } from './field.js';
import type { Visit } from './object-page.js';
import { showTimeline } from './timeline.js';
import { showContent, showVersion } from './version.js';

/** An object has one address. The query says which of its views is wanted. */
export function objectPage(
  services: PageServices,
): RequestHandler<{ source: string; type: string; id: string[] }> {
  return async (request, response) => {
    const type = await scopeOf(response).type(request.params.source, request.params.type);
    // Some proxies decode the slashes in an id, and some readers add one at the end.
    const id = request.params.id.join('/');
    const object =
      (await services.reader.findObject(type, id)) ??
      (await services.reader.object(type, id.replace(/\/$/, '')));
    const asked = (name: string): string => field(request.query, name);
    await viewFor(asked)({
      services,
      format: formatOf(response),
      request,
      response,
      type,
      object,
      asked,
      problems: new Problems(),
    });
  };
}

function viewFor(asked: Visit['asked']): (visit: Visit) => Promise<void> {
  const view = asked('view');
  if (view === 'blame') return showBlame;
  if (view === 'compare' || asked('from') || asked('to')) return showComparison;
  if (view === 'tree' || view === 'json' || asked('at')) return showContent;
  if (asked('field')) return showField;
  return asked('version') ? showVersion : showTimeline;
}
