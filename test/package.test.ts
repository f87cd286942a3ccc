import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { PATIENTLY } from './faults/support/processes.js';
import { scratchFolder } from './support/databases.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const run = promisify(execFile);

/** Lays out what `npm pack` packs, beside the package's own dependencies and none of those for development. */
async function install(folder) {
  const { scripts: _, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  // Packing in the checkout would build it anew, under the other tests' feet.
  const copy = join(folder, 'copy');
  cpSync(ROOT, copy, {
    recursive: true,
    filter: (path) => !/^(?:node_modules|\.git|data)$/.test(path.slice(ROOT.length)),
  });
  writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
  const { stdout } = await run('npm', ['pack', '--silent', '--offline'], { cwd: copy });
  await run('tar', ['-xzf', join(copy, stdout.trim())], { cwd: folder });
  for (const name of Object.keys(manifest.dependencies)) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), link);
  }
  return join(folder, 'package', manifest.bin.chronicle);
}

it('serves from any folder with only the files that are packed', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const command = await install(folder.path);
  const cwd = join(folder.path, 'elsewhere');
  mkdirSync(cwd);

  const server = spawn(process.execPath, [command, 'serve', '--port', '0'], { cwd, env: {} });
  const exited = once(server, 'exit');
  onTestFinished(() => server.kill() && exited);
  let output = '';
  for (const stream of [server.stdout, server.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  await expect.poll(() => output, PATIENTLY).toMatch(/first admin at \S+\n/);

  const setup = await fetch(/first admin at (\S+)/.exec(output)[1]);
  const stylesheet = await fetch(new URL(/href="([^"]+\.css)"/.exec(await setup.text())[1], setup.url));
  expect([setup.status, stylesheet.status]).toEqual([200, 200]);
  expect(existsSync(join(cwd, 'data', 'chronicle.db'))).toBe(true);
});
