import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { useChronicle } from '../support/chronicle.js';

const MAIN = fileURLToPath(new URL('../../dist/src/main.js', import.meta.url));
const QUESTION = '6m is 6 minutes. For 6 months, write 180d.';

// Linux's `script` gives the command a real terminal.
describe.runIf(process.platform === 'linux')('prune on a terminal', () => {
  const chronicle = useChronicle('sqlite');

  it.each([
    ['6m', 'n\n', { asked: true, code: 2, left: 3 }],
    ['6m', '\n', { asked: true, code: 2, left: 3 }],
    ['6m', '\x04', { asked: true, code: 2, left: 3 }],
    ['1h6m', 'n\n', { asked: true, code: 2, left: 3 }],
    ['6m', 'y\n', { asked: true, code: 0, left: 1 }],
    ['6m --yes', 'n\n', { asked: false, code: 0, left: 1 }],
    ['6m --dry-run', 'n\n', { asked: false, code: 0, left: 3 }],
    ['6m </dev/null', 'n\n', { asked: false, code: 0, left: 1 }],
    ['6m >/dev/null', 'n\n', { asked: false, code: 0, left: 1 }],
    ['6ms', 'n\n', { asked: false, code: 0, left: 1 }],
  ])('--older-than %s, answered with %j, gives %j', async (rest, answer, outcome) => {
    const type = await chronicle.addType();
    await type.sendStates([1, 2, 3]);
    const { cwd, env } = chronicle.cliOptions({
      env: { PATH: process.env.PATH, NODE: process.execPath, MAIN },
    });
    const command = `"$NODE" "$MAIN" prune --in ${type.fullName} --older-than ${rest}`;
    const terminal = spawn('script', ['--quiet', '--return', '--command', command, '/dev/null'], {
      cwd,
      env,
    });
    let screen = '';
    terminal.stdout.on('data', (text) => {
      screen += text;
      if (screen.endsWith('[y/N] ')) terminal.stdin.write(answer);
    });
    const [code] = await once(terminal, 'close');
    const left = (await type.versions('a')).length;
    expect({ asked: screen.includes(QUESTION), code, left }).toEqual(outcome);
  });
});
