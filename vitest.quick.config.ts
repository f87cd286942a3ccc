import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

// What `npm test` runs: all but the slow suites, on SQLite unless TEST_DATABASES names others.
process.env.TEST_DATABASES ??= 'sqlite';

export default defineConfig({
  test: { ...base.test, exclude: [...base.test.exclude, '**/*.slow.test.ts'] },
});
