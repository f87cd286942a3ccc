import type { Route } from '../route.js';
import { queryRoute } from './query-route.js';
import { versionRoutes } from './version-routes.js';

export const ichnoRoutes: readonly Route[] = [...versionRoutes, queryRoute];
