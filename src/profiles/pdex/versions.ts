// The rule sets of PDex (Payer Data Exchange): shared prior authorizations, and matching many members at once.
import type { RuleSet } from '../notation.js';
import { amend } from '../rule-set.js';
import { MATCH_2_1, MATCH_2_2, MATCH_SETS_2_1, MATCH_SETS_2_2 } from './match.js';
import {
  AUTHORIZATION_2_0,
  AUTHORIZATION_2_1,
  AUTHORIZATION_SETS_2_0,
  AUTHORIZATION_SETS_2_1,
} from './prior-authorization.js';

/** PDex 2.0.0, whose only match is HRex's. */
export const PDEX_2_0: RuleSet = {
  version: '2.0.0',
  sheets: AUTHORIZATION_2_0,
  valueSets: AUTHORIZATION_SETS_2_0,
};

/** PDex 2.1.0, which adds the bulk match between payers. */
export const PDEX_2_1: RuleSet = amend(PDEX_2_0, '2.1.0', { ...AUTHORIZATION_2_1, ...MATCH_2_1 }, [
  ...AUTHORIZATION_SETS_2_1,
  ...MATCH_SETS_2_1,
]);

/** PDex 2.2.0, which adds the match for providers. */
export const PDEX_2_2: RuleSet = amend(PDEX_2_1, '2.2.0', MATCH_2_2, MATCH_SETS_2_2);
