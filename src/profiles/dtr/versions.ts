// The rule sets of DTR (Documentation Templates and Rules): its operations' parameters and its responses.
import type { RuleSet } from '../notation.js';
import { amend } from '../rule-set.js';
import { OPERATIONS_2_0, OPERATIONS_2_1, OPERATIONS_2_2 } from './operations.js';
import { RESPONSE_SETS_2_2, RESPONSES_2_0, RESPONSES_2_1, RESPONSES_2_2 } from './responses.js';

/** DTR 2.0.1, which leaves the parameters of `$next-question` to SDC. */
export const DTR_2_0: RuleSet = {
  version: '2.0.1',
  sheets: { ...OPERATIONS_2_0, ...RESPONSES_2_0 },
  valueSets: [],
};

/** DTR 2.1.0, which says what a package may hold. */
export const DTR_2_1: RuleSet = amend(DTR_2_0, '2.1.0', { ...OPERATIONS_2_1, ...RESPONSES_2_1 });

/** DTR 2.2.0, in which a request has one coverage and every package has a response. */
export const DTR_2_2: RuleSet = amend(
  DTR_2_1,
  '2.2.0',
  { ...OPERATIONS_2_2, ...RESPONSES_2_2 },
  RESPONSE_SETS_2_2,
);
