import { Router } from 'express';
import type { AdminServices } from '../services.js';
import { failedPages } from './catalog/failed-pages.js';
import { overviewPage } from './catalog/overview-page.js';
import { sourcePages } from './catalog/source-pages.js';
import { typePages } from './catalog/type-pages.js';

/** The admin pages about what comes in: sources, types and failed deliveries. */
export function catalogPages(services: AdminServices): Router {
  return Router().use(
    overviewPage(services),
    sourcePages(services),
    typePages(services),
    failedPages(services),
  );
}
