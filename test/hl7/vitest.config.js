import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import base from '../../vitest.config.js';

/** The ignore list is audited against what all the other files needed. */
class AuditLast extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => Number(moduleId.endsWith('/ignored.test.ts'));
    return files.toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  test: {
    ...base.test,
    include: ['test/hl7/**/*.test.ts'],
    exclude: [],
    globalSetup: ['test/hl7/support/global-setup.ts', base.test.globalSetup],
    // All files share one JVM, and whichever test first uses a release waits for its packages to load.
    isolate: false,
    maxWorkers: 1,
    testTimeout: 300_000,
    sequence: { sequencer: AuditLast },
  },
});
