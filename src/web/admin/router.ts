import { type RequestHandler, Router } from 'express';
import { Refusal } from '../../lib/refusal.js';
import type { AdminServices } from '../services.js';
import { accessPages } from './access-pages.js';
import { catalogPages } from './catalog-pages.js';
import { erasurePages } from './erase-pages.js';

const requireAdmin: RequestHandler = (request, _response, next) => {
  if (request.user?.role !== 'admin') throw new Refusal('forbidden', 'Only admins can open this page.');
  next();
};

/** Everything under /admin. */
export function adminRouter(services: AdminServices): Router {
  return Router().use(requireAdmin, catalogPages(services), accessPages(services), erasurePages(services));
}
