import { changeRoutes } from './change-routes.js';
import { ichnoRoutes } from './ichno/routes.js';
import { keyValueRoutes } from './key-value/routes.js';
import { metricsRoutes } from './metrics-routes.js';
import { objectRoutes } from './object-routes.js';
import type { Route } from './route.js';
import { subscriptionRoutes } from './subscription-routes.js';

export const API_ROUTES: readonly Route[] = [
  ...objectRoutes,
  ...changeRoutes,
  ...keyValueRoutes,
  ...ichnoRoutes,
  ...subscriptionRoutes,
  ...metricsRoutes,
];
