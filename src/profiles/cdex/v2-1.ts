// The rule set of CDex (Clinical Data Exchange): attachments, the Tasks that request them, and signatures.
import type { RuleSet } from '../notation.js';
import { SIGNATURES } from './signatures.js';
import { SUBMISSION } from './submission.js';
import { TASKS } from './tasks.js';
import { CLAIM_USES, DATA_REQUEST_CODES, SIGNER_ID_TYPES, WORK_QUEUES } from './terminology.js';

/** CDex 2.1.0, which every release serves. */
export const CDEX_2_1: RuleSet = {
  version: '2.1.0',
  sheets: { ...SUBMISSION, ...TASKS, ...SIGNATURES },
  valueSets: [CLAIM_USES, DATA_REQUEST_CODES, SIGNER_ID_TYPES, WORK_QUEUES],
};
