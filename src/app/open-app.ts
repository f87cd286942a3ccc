import type { Logger } from 'pino';
import { ApiKeys } from '../access/keys/api-keys.js';
import { Users } from '../access/users/users.js';
import { Catalog } from '../catalog/catalog.js';
import { CatalogEditor } from '../catalog/catalog-editor.js';
import { loadSchemas } from '../catalog/schemas/schemas.js';
import { checkOptionSettings } from '../catalog/type-options.js';
import { Links } from '../config/links.js';
import type { Settings } from '../config/settings.js';
import { Database } from '../db/database.js';
import { migrate } from '../db/migrate.js';
import { Reader } from '../history/read/reader.js';
import { Recorder } from '../history/record/recorder.js';
import { Secret } from '../history/secret.js';
import { createLog } from '../lib/log.js';
import { Mailer } from '../notify/mail/mailer.js';
import { outboxListener } from '../notify/outbox.js';
import { Plugins } from '../plugins/registry.js';
import { Search } from '../search/search.js';

/** The parts that servers and commands work with. */
export interface App {
  settings: Settings;
  log: Logger;
  links: Links;
  database: Database;
  secret: Secret;
  plugins: Plugins;
  catalog: Catalog;
  catalogEditor: CatalogEditor;
  recorder: Recorder;
  reader: Reader;
  search: Search;
  keys: ApiKeys;
  users: Users;
  mailer: Mailer;
  /** Waits for what is being recorded, then disconnects. */
  close(): Promise<void>;
}

/** Checks all that is configured, migrates the database and wires the parts together. */
export async function openApp(settings: Settings, warn: (message: string) => void): Promise<App> {
  const plugins = await Plugins.load(settings, warn);
  for (const warning of [...settings.warnings(), ...checkOptionSettings(settings, plugins.all)])
    warn(warning);
  const checkContent = await loadSchemas(settings);

  const database = await Database.connect(settings.database);
  let secret: Secret;
  try {
    for (const warning of await migrate(database)) warn(warning);
    secret = await Secret.load(database, settings.get('chronicle.secret'), warn);
  } catch (error) {
    await database.close();
    throw error;
  }

  const catalog = new Catalog(database, settings, plugins);
  const recorder = new Recorder(database, secret, checkContent, outboxListener());
  return {
    settings,
    log: createLog(settings.get('chronicle.log_level')),
    links: new Links(settings),
    database,
    secret,
    plugins,
    catalog,
    catalogEditor: new CatalogEditor(database, catalog, plugins),
    recorder,
    reader: new Reader(database),
    search: new Search(database),
    keys: new ApiKeys(database),
    users: new Users(database),
    mailer: new Mailer(settings),
    async close(): Promise<void> {
      await recorder.settled();
      await database.close();
    },
  };
}
