import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../faults/support/processes.js';
import { PASSWORD } from '../../support/chronicle.js';
import { installOnce, writeFiles } from './install.js';
import { Sender } from './sender.js';

const VERSION = '5.130.6';

/** Ghost is installed as the root package, since it has a dependency inside its own archive. */
async function install(folder, run) {
  await run('npm', ['pack', `ghost@${VERSION}`]);
  await run('tar', ['xzf', `ghost-${VERSION}.tgz`, '--strip-components=1']);
  // These are for Yarn and for Ghost's developers, and name packages that are not on npm.
  rmSync(join(folder, 'yarn.lock'));
  const { devDependencies, scripts, ...manifest } = JSON.parse(
    readFileSync(join(folder, 'package.json'), 'utf8'),
  );
  const { jackspeak, '@tryghost/i18n': bundled, ...overrides } = manifest.resolutions;
  writeFiles(folder, { 'package.json': { ...manifest, overrides } });
  await run('npm', ['install', '--ignore-scripts', '--legacy-peer-deps']);
  // Without optimisation, SQLite compiles several times as fast.
  await run('npm', ['rebuild', 'sqlite3'], {
    npm_config_build_from_source: 'true',
    CFLAGS: '-O0',
    CXXFLAGS: '-O0',
  });
}

export class Ghost extends Sender {
  /** Starts a new site, and signs its owner in. */
  async open() {
    const folder = await installOnce(`ghost-${VERSION}`, install);
    const contentPath = join(folder, 'site');
    rmSync(contentPath, { recursive: true, force: true });
    cpSync(join(folder, 'content'), contentPath, { recursive: true });
    const port = await freePort();
    const origin = `http://127.0.0.1:${port}`;
    writeFiles(folder, {
      'config.test.json': {
        url: origin,
        server: { host: '127.0.0.1', port },
        database: { client: 'sqlite3', connection: { filename: join(contentPath, 'data/ghost.db') } },
        paths: { contentPath, urlCache: join(contentPath, 'data') },
        // No Gravatar, pings or usage statistics.
        privacy: { useTinfoil: true },
        mail: { transport: 'stub' },
        sendWelcomeEmail: false,
        security: { staffDeviceVerification: false },
        services: { recommendations: { enabled: false } },
      },
    });
    this.url = `${origin}/ghost/api/admin`;
    this.headers.origin = origin;
    // Only this turns the update check off. It also stops ActivityPub, milestones and the ping to Ghost Explore.
    const env = { NODE_ENV: 'test' };
    await this.start(['index.js'], { cwd: folder, env, readyPath: '/authentication/setup/' });
    const email = 'ann@example.com';
    await this.request('POST', '/authentication/setup/', {
      setup: [{ name: 'Ann', email, password: PASSWORD, blogTitle: 'Tea Times' }],
    });
    await this.request('POST', '/session/', { username: email, password: PASSWORD });
    // A private site sends no webmentions for the links in its posts.
    await this.request('PUT', '/settings/', {
      settings: [
        { key: 'is_private', value: true },
        { key: 'password', value: PASSWORD },
      ],
    });
  }

  async list(kind) {
    return (await this.request('GET', `/${kind}/`))[kind];
  }

  async add(kind, fields) {
    return (await this.request('POST', `/${kind}/${sourceOf(fields)}`, { [kind]: [fields] }))[kind][0];
  }

  async edit(kind, { id }, fields) {
    // Ghost refuses an edit of a post that does not quote its present date.
    const [{ updated_at }] = (await this.request('GET', `/${kind}/${id}/`))[kind];
    const body = { [kind]: [{ ...fields, updated_at }] };
    return (await this.request('PUT', `/${kind}/${id}/${sourceOf(fields)}`, body))[kind][0];
  }

  remove(kind, { id }) {
    return this.request('DELETE', `/${kind}/${id}/`);
  }
}

function sourceOf(fields) {
  return fields.html ? '?source=html' : '';
}
