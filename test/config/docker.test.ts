import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { Settings } from '../../src/config/settings.js';
import { scratchFolder } from '../support/databases.js';

const folder = scratchFolder();
afterAll(folder.remove);

const urlOf = (name) => new URL(`../../${name}`, import.meta.url);
const read = (name) => readFileSync(urlOf(name), 'utf8');

/** The settings in the container, from the image's variables, Compose's, and a config.ini. */
function settingsWith(ini, dotEnv = {}) {
  const image = [...read('Dockerfile').matchAll(/\b(CHRONICLE_\w+)=(\S+)/g)];
  const compose = [...read('docker-compose.yml').matchAll(/^ +((?:DB_)?CHRONICLE_\w+): "?(.*?)"?$/gm)];
  const expand = (value) =>
    value.replace(/\$\{(\w+):-(.*)\}/, (_, name, fallback) => dotEnv[name] ?? fallback);
  const env = Object.fromEntries([...image, ...compose].map(([, name, value]) => [name, expand(value)]));
  writeFileSync(join(folder.path, 'config.ini'), ini);
  return new Settings({ env, cwd: folder.path, file: 'config.ini' });
}

describe('under Docker Compose', () => {
  const ini = 'chronicle.base_url = https://example.com/history';

  it('the base URL comes from .env, or else config.ini, or else the published port', () => {
    expect(settingsWith(ini, { CHRONICLE_BASE_URL: 'https://example.org' }).baseUrl).toBe(
      'https://example.org',
    );
    expect(settingsWith(ini).baseUrl).toBe('https://example.com/history');
    expect(settingsWith('').baseUrl).toBe('http://localhost:8001');
  });

  it('only the address and the ports overrule config.ini', () => {
    const fixed = settingsWith('')
      .describe()
      .filter(({ origin }) => origin.startsWith('environment'));
    expect(fixed.map(({ name }) => name)).toEqual([
      'chronicle.host',
      'chronicle.port',
      'chronicle.public_port',
    ]);
  });
});

describe("the manual's secrets and backups", () => {
  const files = [
    '.env',
    'etc/config.ini',
    'etc/key.pem',
    'data/chronicle.db',
    'backup.db',
    'chronicle.dump',
    'chronicle.sql',
  ];

  it('are ignored by git', () => {
    const git = (...args) => execFileSync('git', args, { cwd: folder.path, encoding: 'utf8' });
    git('init', '--quiet');
    copyFileSync(urlOf('.gitignore'), join(folder.path, '.gitignore'));
    expect(
      git('check-ignore', ...files)
        .trim()
        .split('\n'),
    ).toEqual(files);
  });

  it("stay out of Docker's build", () => {
    const [first, ...exceptions] = read('.dockerignore').match(/^[^#\n].*/gm);
    expect(first).toBe('*');
    for (const file of files) expect(exceptions).not.toContain(`!${file.split('/')[0]}`);
  });
});
