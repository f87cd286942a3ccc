import { execFileSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { createDatabase } from '../support/databases.js';
import { furnish, Load, serve } from './support/load.js';
import { withDatabase } from './support/migrating.js';

// Only Linux can change the limits of a running process.
it.runIf(process.platform === 'linux')(
  'answers 503 while SQLite cannot grow its files, still reads, and recovers with nothing corrupt',
  async () => {
    const { url, drop } = await createDatabase('sqlite');
    onTestFinished(drop);
    const key = await furnish(url);
    const server = await serve(url);
    const limitFiles = (size) => execFileSync('prlimit', [`--pid=${server.child.pid}`, `--fsize=${size}:`]);
    const load = new Load(key, () => server.url);
    await load.progress();

    limitFiles(300_000);
    await load.refused(20);
    const read = await fetch(`${server.url}/api/v1/objects/shop/items/object1`, {
      headers: { authorization: `Bearer ${key}` },
    });
    expect(read.status).toBe(200);

    limitFiles('unlimited');
    await load.progress();
    await load.finishAndCheck(url);
    expect(await withDatabase(url, ({ db }) => db.raw('pragma integrity_check'))).toEqual([
      { integrity_check: 'ok' },
    ]);
  },
);
