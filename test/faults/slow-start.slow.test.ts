import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createDatabase, ENGINES, scratchFolder } from '../support/databases.js';
import { serve } from './support/load.js';

/** As on a starved CPU, loading these blocks the thread for longer than any timeout of the database. */
const LOAD_SLOWLY = `
  const Module = require('node:module');
  const { _compile } = Module.prototype;
  const SLOW = /node_modules.(?:express.index|better-sqlite3.lib.index|pg.lib.index|mysql2.index).js$/;
  Module.prototype._compile = function (source, file, ...rest) {
    if (SLOW.test(file)) {
      process.stderr.write('Slowed ' + file + '\\n');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 11_000);
    }
    return _compile.call(this, source, file, ...rest);
  };`;

it.each(ENGINES)('starts on %s when the driver and the web layer are slow to load', async (engine) => {
  const { url, drop } = await createDatabase(engine);
  onTestFinished(drop);
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const preload = join(folder.path, 'load-slowly.cjs');
  writeFileSync(preload, LOAD_SLOWLY);

  const server = await serve(url, { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` });
  expect((await fetch(`${server.url}/healthz`)).status).toBe(200);
  expect(server.output.stderr).toMatch(/Slowed .*(?:sqlite3|pg|mysql2)[\s\S]*Slowed .*express/);
});
