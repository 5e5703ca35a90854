// CDex: providers send attachments, and the plan asks them for documents and data with Tasks.

import type { ApiModule } from '../mount.js';
import { taskHandlers } from './deliver.js';
import type { CdexDeps } from './deps.js';
import { forwardHandler } from './forward.js';
import { ATTACHMENT_OPERATIONS } from './submit-attachment.js';
import { TASK_OPERATIONS } from './tasks.js';

export const CDEX_MODULE: ApiModule<CdexDeps> = {
  operations: [...ATTACHMENT_OPERATIONS, ...TASK_OPERATIONS],
  jobs: (deps) => ({ ...taskHandlers(deps), 'attachment-forward': forwardHandler(deps) }),
};
