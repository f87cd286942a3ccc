import { Router } from 'express';
import { reachesSource } from '../../../access/scope.js';
import { sendPage } from '../../pages/views.js';
import type { AdminServices } from '../../services.js';
import { sumTotals, typeRows } from './type-totals.js';

/** /admin/, which leads a new admin to a first delivery. */
export function overviewPage(services: AdminServices): Router {
  return Router().get('/', async (_request, response) => {
    const { sources, types } = await services.catalog.contents(0);
    const keys = (await services.keys.list()).filter(({ revokedAt }) => revokedAt === null);
    const writers = keys.filter(({ scope }) => scope.includes('write'));
    await sendPage(response, 'admin/overview', {
      title: 'Admin',
      sources,
      types,
      keys,
      canDeliver: types.some(
        ({ options, sourceId }) => options.secret || writers.some((key) => reachesSource(key, sourceId)),
      ),
      totals: sumTotals(await typeRows(services, types)),
    });
  });
}
