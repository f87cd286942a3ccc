import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

/**
 * What to import for a plugin's name: a file, else a package installed in the working folder, else the name
 * itself, which finds a package beside Chronicle.
 */
export function locatePlugin(name: string, cwd: string): string {
  const require = createRequire(join(cwd, 'package.json'));
  const folders = (require.resolve.paths(name) ?? []).map((folder) => resolve(folder, name));
  const path =
    orUndefined(() => require.resolve(resolve(cwd, name))) ??
    orUndefined(() => require.resolve(name)) ??
    [resolve(cwd, name), ...folders].map((folder) => orUndefined(() => importEntryOf(folder))).find(Boolean);
  if (path) return pathToFileURL(path).href;
  return name.startsWith('.') ? pathToFileURL(resolve(cwd, name)).href : name;
}

/** Errors are dropped, because importing the plugin will report that it was not found. */
function orUndefined(find: () => string | undefined): string | undefined {
  try {
    return find();
  } catch {
    return undefined;
  }
}

/** `require.resolve` cannot see a package that exports only to `import`, and `import` cannot start from a folder. */
function importEntryOf(folder: string): string | undefined {
  const manifest = join(folder, 'package.json');
  let target = existsSync(manifest) ? JSON.parse(readFileSync(manifest, 'utf8')).exports : undefined;
  while (target && typeof target === 'object')
    target = target['.'] ?? target.node ?? target.import ?? target.default;
  return target ? join(folder, target) : undefined;
}
