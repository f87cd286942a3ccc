import type { Logger } from 'pino';
import type { Catalog } from '../../catalog/catalog.js';
import type { ContentCheck } from '../../catalog/schemas/schemas.js';
import type { Database } from '../../db/database.js';
import type { HistoryListener } from '../../history/listener.js';
import type { Recorder } from '../../history/record/recorder.js';
import type { Secret } from '../../history/secret.js';
import type { SenderApis } from './sender-api.js';

export interface SyncNeeds {
  database: Database;
  catalog: Catalog;
  secret: Secret;
  recorder: Recorder;
  checkContent: ContentCheck;
  apis: SenderApis;
  /** They hear of a version that shows its first changes once it has been amended. */
  amendmentListeners: readonly HistoryListener[];
  log: Logger;
}
