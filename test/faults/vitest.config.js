import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

export default defineConfig({
  resolve: base.resolve,
  test: {
    include: ['test/faults/*.test.ts'],
    globalSetup: base.test.globalSetup,
    server: base.test.server,
    isolate: false,
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
