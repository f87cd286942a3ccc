import { defineConfig } from 'vitest/config';
import base from './vitest.config.js';

// These tests install and run real senders. Each step builds on the one before, so a failure ends the run.
export default defineConfig({
  test: {
    ...base.test,
    include: ['test/senders/*.test.ts'],
    exclude: [],
    globalSetup: 'test/senders/support/scratch.ts',
    provide: { engines: ['sqlite'] },
    bail: 1,
    maxWorkers: 1,
    hookTimeout: 1_800_000,
  },
});
