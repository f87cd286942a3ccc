import { rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { freePort } from '../../faults/support/processes.js';
import { installOnce, writeFiles } from './install.js';
import { Sender } from './sender.js';

const VERSION = '5.33.4';

async function install(folder, run) {
  writeFiles(folder, { 'package.json': { private: true, dependencies: { '@strapi/strapi': VERSION } } });
  await run('npm', ['install', '--ignore-scripts']);
}

/** The files of a content type with drafts, and with the REST routes that Strapi would generate. */
function collection(name, attributes, pluginOptions = {}, kind = 'collectionType') {
  const core = (part) =>
    `module.exports = require('@strapi/strapi').factories.createCore${part}('api::${name}.${name}');`;
  return {
    [`src/api/${name}/routes/${name}.js`]: core('Router'),
    [`src/api/${name}/controllers/${name}.js`]: core('Controller'),
    [`src/api/${name}/services/${name}.js`]: core('Service'),
    [`src/api/${name}/content-types/${name}/schema.json`]: {
      kind,
      collectionName: `${name}s`,
      info: { singularName: name, pluralName: `${name}s`, displayName: name },
      options: { draftAndPublish: true },
      pluginOptions,
      attributes,
    },
  };
}

function component(name, attributes) {
  return {
    [`src/components/parts/${name}.json`]: {
      collectionName: `components_${name}s`,
      info: { displayName: name },
      attributes,
    },
  };
}

const LOCALIZED = { i18n: { localized: true } };
const text = { type: 'string' };
const linkTo = (name, relation) => ({ type: 'relation', relation, target: `api::${name}.${name}` });
const MODELS = {
  ...collection('author', { name: text }),
  ...collection('tag', { name: text }),
  ...collection(
    'article',
    {
      title: { ...text, pluginOptions: LOCALIZED },
      video: { type: 'json', pluginOptions: LOCALIZED },
      seo: { type: 'component', component: 'parts.seo', pluginOptions: LOCALIZED },
      body: { type: 'dynamiczone', components: ['parts.paragraph', 'parts.quote'], pluginOptions: LOCALIZED },
      author: linkTo('author', 'manyToOne'),
      tags: linkTo('tag', 'manyToMany'),
      cover: { type: 'media', pluginOptions: LOCALIZED },
    },
    LOCALIZED,
  ),
  ...collection('home', { title: { ...text, pluginOptions: LOCALIZED } }, LOCALIZED, 'singleType'),
  ...component('seo', { metaTitle: text }),
  ...component('paragraph', { text }),
  ...component('quote', { words: text, by: linkTo('author', 'oneToOne') }),
};

export class Strapi extends Sender {
  /** Starts a new project, and signs its administrator in. */
  async open() {
    const folder = join(await installOnce(`strapi-${VERSION}`, install), 'site');
    rmSync(folder, { recursive: true, force: true });
    const port = await freePort();
    const secret = crypto.randomUUID();
    writeFiles(folder, {
      ...MODELS,
      'package.json': {
        name: 'site',
        version: '1.0.0',
        dependencies: {},
        strapi: { telemetryDisabled: true },
      },
      'config/server.json': {
        host: '127.0.0.1',
        port,
        app: { keys: [secret] },
        logger: { updates: { enabled: false } },
      },
      'config/admin.json': {
        serveAdminPanel: false,
        autoOpen: false,
        ai: { enabled: false },
        auth: { secret },
        apiToken: { salt: secret },
        transfer: { token: { salt: secret } },
        secrets: { encryptionKey: secret },
      },
      'config/database.json': {
        connection: {
          client: 'sqlite',
          connection: { filename: join(folder, 'strapi.db') },
          useNullAsDefault: true,
        },
      },
      'public/uploads/.keep': '',
    });
    // Chronicle's own driver is already compiled.
    const driver = join(folder, '../node_modules/better-sqlite3');
    rmSync(driver, { force: true });
    symlinkSync(dirname(createRequire(import.meta.url).resolve('better-sqlite3/package.json')), driver);

    this.url = `http://127.0.0.1:${port}`;
    await this.start(['--eval', "require('@strapi/strapi').createStrapi().start()"], {
      cwd: folder,
      // In production, Strapi takes no webhook to this machine.
      env: { NODE_ENV: 'development', STRAPI_TELEMETRY_DISABLED: 'true', STRAPI_DISABLE_EE: 'true' },
      readyPath: '/admin/init',
    });
    const { data } = await this.request('POST', '/admin/register-admin', {
      firstname: 'Ann',
      email: 'ann@example.com',
      password: `Aa1${secret}`,
    });
    this.headers.authorization = `Bearer ${data.token}`;
  }

  /** A request to the Content Manager, which the admin panel edits through. `path` follows the model's URL. */
  async manage(method, model, path, body?) {
    const url = `/content-manager/collection-types/api::${model}.${model}${path}`;
    return (await this.request(method, url, body))?.data;
  }
}
