import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/faults/slow/**', 'test/senders/**'],
    globalSetup: 'test/support/find-databases.ts',
    // A zone that is neither UTC nor the test databases', so that a date read in local time shows.
    env: { TZ: 'America/St_Johns' },
    // Loading the app anew for each file takes longer than most files run. So files share their modules,
    // and a test must undo its changes to globals, prototypes and timers.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
