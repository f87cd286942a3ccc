import type { Route } from '../route.js';
import { queryRoute } from './query-route.js';
import { versionRoutes } from './version-routes.js';

/** The API for posting and querying versions, compatible with Ichno. */
export const ichnoRoutes: readonly Route[] = [...versionRoutes, queryRoute];
