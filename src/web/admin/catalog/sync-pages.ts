import { Router } from 'express';
import { fullName } from '../../../catalog/catalog.js';
import { Refusal } from '../../../lib/refusal.js';
import { counted } from '../../../lib/text.js';
import { csrfToken } from '../../auth/csrf.js';
import { field, redirect } from '../../pages/forms.js';
import { renderPart } from '../../pages/views.js';
import type { AdminServices } from '../../services.js';
import { actorOf } from '../actor.js';
import { typeWithId } from './find-by-id.js';
import { syncStatus } from './sync-status.js';

/** The part of a type's page that follows a sync, and its buttons. */
export function syncPages(services: AdminServices): Router {
  return Router()
    .get('/types/:id/sync', async (request, response) => {
      const type = await typeWithId(services, request.params.id);
      const sync = await syncStatus(services, type);
      response.send(renderPart(response, 'admin/types/sync', { type, sync, csrf: () => csrfToken(request) }));
    })
    .post('/types/:id/sync', async (request, response) => {
      const type = await typeWithId(services, request.params.id);
      const page = services.links.to(`/admin/types/${type.id}`);
      const sync = await syncStatus(services, type);
      if (sync?.isBusy)
        throw new Refusal(
          'conflict',
          'A sync is already under way. Go back, and ask again once it has finished.',
        );
      const history = field(request.body, 'history') !== '';
      const deletes = field(request.body, 'deletes');
      const allowDeletes = deletes !== '';
      if (allowDeletes && (!sync?.heldBack || deletes !== String(sync.heldBack)))
        throw new Refusal('conflict', 'A later sync found something else. Go back and reload the page.');
      await services.syncer.request(type, { history, allowDeletes });
      const detail = [
        history && 'with past versions',
        allowDeletes && `${counted(Number(deletes), 'object')} missing`,
      ];
      await services.audit({
        actor: actorOf(request),
        action: allowDeletes ? 'allowed deletes' : 'requested sync',
        subject: fullName(type),
        detail: detail.filter(Boolean).join('; '),
      });
      await redirect(request, response, page);
    });
}
