import { Router } from 'express';
import type { App } from '../../app/open-app.js';
import { apiKeyPages } from './api-key-pages.js';
import { auditPage } from './audit-page.js';
import { userPages } from './user-pages.js';

/** Who may do what, and who did. */
export function accessPages(app: App): Router {
  return Router()
    .use('/api-keys', apiKeyPages(app))
    .use('/users', userPages(app))
    .get('/audit', auditPage(app));
}
