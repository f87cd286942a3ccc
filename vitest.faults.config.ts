import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

// These tests start database servers and put them under load, so one file runs at a time.
export default defineConfig({
  test: {
    ...base.test,
    include: ['test/faults/slow/**/*.test.ts'],
    exclude: [],
    isolate: true,
    maxWorkers: 1,
    testTimeout: 240_000,
    hookTimeout: 300_000,
  },
});
