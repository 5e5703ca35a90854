import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/faults/*.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    isolate: false,
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
