import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useChronicle } from '../support/chronicle.js';
import { runCli, spawnCli } from '../support/cli.js';
import { ENGINES, scratchFolder } from '../support/databases.js';

describe.each(ENGINES)('the built command on %s', (engine) => {
  const chronicle = useChronicle(engine);
  const start = (args, options) => spawnCli(args, chronicle.cliOptions(options));

  it('reads standard input, and exits with 0, 1 or 2', async () => {
    const put = await start(['put', 'a'], { input: '{"n":1}' }).finished;
    expect([put.code, JSON.parse(put.stdout).version, put.stderr]).toEqual([0, 1, '']);
    expect((await start(['check', 'a', '{"n":2}']).finished).code).toBe(1);
    expect(await start(['log', 'nobody']).finished).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('has no object "nobody"'),
    });
  });

  it('keeps its exit code and says nothing when the reader of its output has gone', async () => {
    const { child, finished } = start(['check', 'new', '{"n":1}']);
    child.stdout.destroy();
    expect(await finished).toMatchObject({ code: 1, stderr: '' });
  });
});

it("finds the files that a command names in the command's own folder", async () => {
  const { path: cwd, remove } = scratchFolder();
  onTestFinished(remove);
  await runCli(['put', 'a', '{"name":"Ann"}'], { cwd });
  await runCli(['export', '-o', 'all.ndjson'], { cwd });
  expect(readFileSync(join(cwd, 'all.ndjson'), 'utf8')).toContain('Ann');
  expect((await runCli(['import', 'all.ndjson'], { cwd })).code).toBe(0);
});
