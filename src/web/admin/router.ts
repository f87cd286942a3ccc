import { type RequestHandler, Router } from 'express';
import type { App } from '../../app/open-app.js';
import { Refusal } from '../../lib/refusal.js';
import { accessPages } from './access-pages.js';
import { catalogPages } from './catalog-pages.js';
import { erasurePages } from './erasure.js';

const requireAdmin: RequestHandler = (request, _response, next) => {
  if (request.user?.role !== 'admin') throw new Refusal('forbidden', 'Only admins can open this page.');
  next();
};

/** Everything under /admin. */
export function adminRouter(app: App): Router {
  return Router().use(requireAdmin, catalogPages(app), accessPages(app), erasurePages(app));
}
