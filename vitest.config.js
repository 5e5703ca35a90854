import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const dist = fileURLToPath(new URL('dist/', import.meta.url));

const SLOWEST = /\/(parity|tolerance|sharing-property|subscriptions|forwarding)\.test\.ts$/;

/** A first run knows no durations, and would leave a slow file to end the run alone on one core. */
class SlowestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(!SLOWEST.test(moduleId));
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  // Tests name the source and run its build, which Node loads itself. Through Vite, every use of an import is a getter call.
  resolve: { alias: [{ find: /^(\.\.\/)+src\//, replacement: dist }] },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/{hl7,browser,faults,package}/**'],
    globalSetup: 'test/support/global-setup.ts',
    server: { deps: { external: [/\/dist\//] } },
    // A worker keeps its modules and compiled profiles from file to file.
    isolate: false,
    // One more than the cores, as a test often waits for the database or the queue.
    maxWorkers: Math.min(availableParallelism() + 1, 6),
    // With the default, a seventh of the time goes to collecting garbage.
    execArgv: ['--max-semi-space-size=64'],
    sequence: { sequencer: SlowestFirst },
    chaiConfig: { truncateThreshold: 600 },
    testTimeout: 60_000,
    hookTimeout: 240_000,
  },
});
