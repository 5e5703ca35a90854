import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/{hl7,browser,faults,package}/**'],
    globalSetup: 'test/support/global-setup.ts',
    chaiConfig: { truncateThreshold: 600 },
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
