import { Router } from 'express';
import type { App } from '../../app/open-app.js';
import { changesPage } from './changes.js';
import { homePage, sourcePage } from './home.js';
import { objectPage } from './object/route.js';
import { searchPage, typePage } from './objects.js';
import { noSuchPage } from './views.js';

/** The pages that any signed-in user can read. */
export function historyPages(app: App): Router {
  return Router()
    .get('/', homePage(app))
    .get('/-/changes', changesPage(app))
    .get('/-/search', searchPage(app))
    .use('/-', noSuchPage)
    .get('/:source', sourcePage(app))
    .get('/:source/:type', typePage(app))
    .get('/:source/:type/*id', objectPage(app));
}
