import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from '../../faults/support/processes.js';
import { installOnce, writeFiles } from './install.js';
import { Sender } from './sender.js';

const VERSION = '11.2.2';
/** The `directus` command is this, after an update check that no setting turns off. */
const CLI = '../node_modules/@directus/api/dist/cli/run.js';

async function install(folder, run) {
  writeFiles(folder, {
    // This native module only runs the scripts of Flows and sandboxed extensions.
    'stub/package.json': { name: 'isolated-vm', version: '4.7.2' },
    'stub/index.js': 'module.exports = {};',
    'package.json': {
      private: true,
      dependencies: { directus: VERSION, 'isolated-vm': 'file:stub' },
      overrides: { 'isolated-vm': '$isolated-vm' },
    },
  });
  await run('npm', ['install', '--ignore-scripts']);
  await run('npm', ['rebuild', 'sqlite3'], {
    npm_config_build_from_source: 'true',
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
  });
}

export class Directus extends Sender {
  /** Starts a new project, whose administrator is ann@example.com. */
  async open() {
    const cwd = join(await installOnce(`directus-${VERSION}`, install), 'site');
    rmSync(cwd, { recursive: true, force: true });
    writeFiles(cwd, { 'package.json': {}, 'uploads/.keep': '', 'extensions/.keep': '' });
    const port = await freePort();
    const secret = crypto.randomUUID();
    this.url = `http://127.0.0.1:${port}`;
    const env = {
      HOST: '127.0.0.1',
      PORT: String(port),
      PUBLIC_URL: this.url,
      TELEMETRY: 'false',
      SERVE_APP: 'false',
      PRESSURE_LIMITER_ENABLED: 'false',
      // The default also lists 0.0.0.0, which keeps a Flow from posting to this machine.
      IMPORT_IP_DENY_LIST: '169.254.169.254',
      DB_CLIENT: 'sqlite3',
      DB_FILENAME: join(cwd, 'directus.db'),
      SECRET: secret,
      ADMIN_EMAIL: 'ann@example.com',
      ADMIN_PASSWORD: secret,
      ADMIN_TOKEN: secret,
    };
    const guard = join(import.meta.dirname, 'loopback-only.cjs');
    await promisify(execFile)(process.execPath, ['--require', guard, CLI, 'bootstrap'], { cwd, env });
    await this.start([CLI, 'start'], { cwd, env, readyPath: '/server/ping' });
    this.headers.authorization = `Bearer ${secret}`;
  }

  async send(method, path, body?) {
    return (await this.request(method, path, body))?.data;
  }

  /** The token of a new user who may only read. `rules` has a filter, or null, for each collection. */
  async reader(rules) {
    const token = crypto.randomUUID();
    const permissions = Object.entries(rules).map(([collection, filter]) => ({
      collection,
      action: 'read',
      fields: ['*'],
      permissions: filter,
    }));
    const { id: policy } = await this.send('POST', '/policies', { name: token, permissions });
    await this.send('POST', '/users', { token, policies: [{ policy }] });
    return token;
  }
}
