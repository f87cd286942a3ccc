import { Router } from 'express';
import { reachesSource } from '../../../access/keys/api-keys.js';
import type { App } from '../../../app/open-app.js';
import { sendPage } from '../../pages/views.js';
import { sumOf, typeRows } from './common.js';

/** /admin/, which leads a new admin to a first delivery. */
export function overviewPage(app: App): Router {
  return Router().get('/', async (_request, response) => {
    const { sources, types } = await app.catalog.contents(0);
    const keys = (await app.keys.list()).filter(({ revokedAt }) => revokedAt === null);
    const writers = keys.filter(({ scope }) => scope.includes('write'));
    await sendPage(response, 'admin/overview', {
      title: 'Admin',
      sources,
      types,
      keys,
      canDeliver: types.some(
        ({ options, sourceId }) => options.secret || writers.some((key) => reachesSource(key, sourceId)),
      ),
      totals: sumOf(await typeRows(app, types)),
    });
  });
}
