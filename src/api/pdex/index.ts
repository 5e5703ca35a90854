// PDex: payers and providers match many members at once, then read or export what they are permitted to.

import type { ApiModule } from '../mount.js';
import { MATCH_OPERATIONS, matchKind } from './bulk-match.js';
import type { PdexDeps } from './deps.js';
import { EXPORT_OPERATIONS, exportKind } from './export.js';
import { GROUP_OPERATIONS } from './groups.js';
import { PAYER_MATCH, PROVIDER_MATCH } from './guide.js';
import { SHARED_DATA_OPERATIONS } from './shared-data.js';

export const PDEX_MODULE: ApiModule<PdexDeps> = {
  operations: [...MATCH_OPERATIONS, ...EXPORT_OPERATIONS, ...GROUP_OPERATIONS, ...SHARED_DATA_OPERATIONS],
  batchKinds: (deps) => [matchKind(PAYER_MATCH, deps), matchKind(PROVIDER_MATCH, deps), exportKind(deps)],
};
