import { Router } from 'express';
import type { PageServices } from '../services.js';
import { changesPage } from './changes.js';
import { objectPage } from './object/route.js';
import { searchPage, typePage } from './object-lists.js';
import { homePage, sourcePage } from './overview.js';
import { noSuchPage } from './views.js';

/** The pages that any signed-in user can read. */
export function historyPages(services: PageServices): Router {
  return Router()
    .get('/', homePage(services))
    .get('/-/changes', changesPage(services))
    .get('/-/search', searchPage(services))
    .use('/-', noSuchPage)
    .get('/:source', sourcePage(services))
    .get('/:source/:type', typePage(services))
    .get('/:source/:type/*id', objectPage(services));
}
