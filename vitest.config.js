import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/{hl7,browser,faults,package}/**'],
    globalSetup: 'test/support/global-setup.ts',
    // A worker keeps its modules and compiled profiles from file to file.
    isolate: false,
    // One more than the cores, as a test often waits for the database or the queue.
    maxWorkers: Math.min(availableParallelism() + 1, 6),
    chaiConfig: { truncateThreshold: 600 },
    testTimeout: 60_000,
    hookTimeout: 240_000,
  },
});
