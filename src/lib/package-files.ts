import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

/** A path inside the installed package, whichever folder the command runs in. */
export function packagePath(...segments: string[]): string {
  return join(dirname(require.resolve('chronicle-history/package.json')), ...segments);
}

export function packageVersion(): string {
  return (require('chronicle-history/package.json') as { version: string }).version;
}
