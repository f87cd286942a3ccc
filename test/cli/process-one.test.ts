import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expectMigratedOnce } from '../faults/support/migrating.js';
import { PATIENTLY } from '../faults/support/processes.js';
import { runCli } from '../support/cli.js';
import { createDatabase } from '../support/databases.js';

const AS_PROCESS_ONE = ['--user', '--map-root-user', '--pid', '--fork', '--kill-child'];
const built = (path) => new URL(`../../dist/${path}`, import.meta.url).href;

const STALL_MIGRATION = `
  const { MIGRATIONS } = await import(${JSON.stringify(built('migrations/index.js'))});
  const [name, up] = [...MIGRATIONS][1];
  MIGRATIONS.set(name, async (db) => {
    await up(db);
    console.log('migrating as process', process.pid);
    await new Promise(() => setInterval(() => {}, 1000));
  });`;

/** Runs a command as a container does, until its output matches. */
async function start(args, awaited, prelude = '') {
  const { url, drop } = await createDatabase('sqlite');
  onTestFinished(drop);
  const script = `${prelude}
    process.argv = ['node', 'chronicle', ...${JSON.stringify(args)}];
    await import(${JSON.stringify(built('src/main.js'))});`;
  const unshare = spawn(
    'unshare',
    [...AS_PROCESS_ONE, process.execPath, '--input-type=module', '--eval', script],
    {
      env: { PATH: process.env.PATH, DB_CHRONICLE_URL: url },
    },
  );
  onTestFinished(() => void unshare.kill('SIGKILL'));
  const exited = once(unshare, 'exit');
  let output = '';
  unshare.stdout.on('data', (text) => {
    output += text;
  });
  await expect.poll(() => output, PATIENTLY).toMatch(awaited);
  const pid = Number(execFileSync('ps', ['-o', 'pid=', '--ppid', String(unshare.pid)]));
  return { url, stop: (signal) => process.kill(pid, signal) && exited.then(([code]) => code) };
}

describe.runIf(spawnSync('unshare', [...AS_PROCESS_ONE, 'true']).status === 0)('as process 1', () => {
  it.each([
    ['serve --port 0', 'SIGTERM', 143],
    ['source add shop', 'SIGINT', 130],
  ])('"%s" stops at %s during a migration, which the next start finishes', async (command, signal, code) => {
    const { url, stop } = await start(command.split(' '), /migrating as process 1\n/, STALL_MIGRATION);
    expect(await stop(signal)).toBe(code);
    expect((await runCli(['source', 'list'], { env: { DB_CHRONICLE_URL: url } })).code).toBe(0);
    await expectMigratedOnce(url);
  });

  it('a running server still stops in good order', async () => {
    const { stop } = await start(['serve', '--port', '0'], /running at/);
    expect(await stop('SIGTERM')).toBe(0);
  });
});
