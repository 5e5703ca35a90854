// DTR: apps fetch the plan's forms with their CQL and value sets, and step through adaptive ones.

import type { ApiModule } from '../mount.js';
import { CONTENT_OPERATIONS } from './content.js';
import type { DtrDeps } from './deps.js';
import { logErrors } from './log-errors.js';
import { NEXT_QUESTION_OPERATIONS } from './next-question.js';
import { PACKAGE_OPERATIONS } from './package.js';
import { readSavedResponse } from './saved-response.js';

export const DTR_MODULE: ApiModule<DtrDeps> = {
  operations: [...PACKAGE_OPERATIONS, ...NEXT_QUESTION_OPERATIONS, readSavedResponse, logErrors],
};

export const DTR_CONTENT_MODULE: ApiModule<DtrDeps> = { operations: CONTENT_OPERATIONS };
