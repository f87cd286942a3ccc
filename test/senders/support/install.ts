import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { SENDERS_FOLDER } from './scratch.js';

/** The folder of an installed sender. `install` fills it, unless an earlier run finished doing so. */
export async function installOnce(name, install) {
  const folder = join(SENDERS_FOLDER, name);
  const marker = join(folder, '.installed');
  if (existsSync(marker)) return folder;
  console.log(`Installing ${name} into ${folder}. This takes some minutes.`);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const run = (command, args, env = {}) =>
    promisify(execFile)(command, args, { cwd: folder, env: { ...process.env, ...env }, maxBuffer: 2 ** 26 });
  await install(folder, run);
  writeFileSync(marker, '');
  return folder;
}

/** Writes files by their relative paths. A value that is not text is written as JSON. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
}
