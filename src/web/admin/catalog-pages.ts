import { Router } from 'express';
import type { App } from '../../app/open-app.js';
import { failedPages } from './catalog/failed-pages.js';
import { overviewPage } from './catalog/overview-page.js';
import { sourcePages } from './catalog/source-pages.js';
import { typePages } from './catalog/type-pages.js';

/** The admin pages about what comes in: sources, types and failed deliveries. */
export function catalogPages(app: App): Router {
  return Router().use(overviewPage(app), sourcePages(app), typePages(app), failedPages(app));
}
