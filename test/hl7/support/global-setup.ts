import { hasShared } from '../../support/shared.js';
import { buildHarness } from './build.js';

/** Built before any test starts, so that Maven's first download counts against no timeout. */
export default function setup() {
  if (hasShared) buildHarness();
}
