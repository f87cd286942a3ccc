import { Router } from 'express';
import type { AdminServices } from '../services.js';
import { apiKeyPages } from './api-key-pages.js';
import { auditPage } from './audit-page.js';
import { userPages } from './user-pages.js';

/** Who may do what, and who did. */
export function accessPages(services: AdminServices): Router {
  return Router()
    .use('/api-keys', apiKeyPages(services))
    .use('/users', userPages(services))
    .get('/audit', auditPage(services));
}
