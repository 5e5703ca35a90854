// PCT: providers send good faith estimates, and get an advanced explanation of benefits.

import type { ApiModule } from '../mount.js';
import type { PctDeps } from './deps.js';
import { ESTIMATE_OPERATIONS } from './submit.js';
import { estimateKind } from './work.js';

export const PCT_MODULE: ApiModule<PctDeps> = {
  operations: ESTIMATE_OPERATIONS,
  batchKinds: (deps) => [estimateKind(deps)],
};
