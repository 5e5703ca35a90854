// The rule sets of PCT (Patient Cost Transparency): good faith estimates and advanced explanations of benefits.
import { HREX_1_0 } from '../hrex/v1-0.js';
import type { RuleSet } from '../notation.js';
import { amend, withBases } from '../rule-set.js';
import { US_CORE_3 } from '../us-core/v3.js';
import { AEOB_1_1, AEOB_2_0 } from './aeob.js';
import { BUNDLES_1_1, BUNDLES_2_0 } from './bundles.js';
import { CLAIMS_1_1, CLAIMS_2_0 } from './claims.js';
import { DOCUMENTS } from './documents.js';
import { EXTENSIONS_1_1, EXTENSIONS_2_0 } from './extensions.js';
import { OUTCOMES } from './outcomes.js';
import { PARTIES_1_1, PARTIES_2_0 } from './parties.js';
import { SETS_1_1, SETS_2_0, SETS_ONLY_1_1 } from './terminology.js';

/** PCT 1.1.0, where estimates travel in collections. */
export const PCT_1_1: RuleSet = {
  version: '1.1.0',
  sheets: { ...EXTENSIONS_1_1, ...PARTIES_1_1, ...CLAIMS_1_1, ...AEOB_1_1, ...BUNDLES_1_1, ...OUTCOMES },
  valueSets: [...SETS_1_1, ...SETS_ONLY_1_1],
};

/**
 * PCT 2.0.1, which adds summaries and wraps the collections in documents. It leaves out coordination among
 * providers.
 */
export const PCT_2_0: RuleSet = amend(
  { ...PCT_1_1, valueSets: SETS_1_1 },
  '2.0.1',
  { ...EXTENSIONS_2_0, ...PARTIES_2_0, ...CLAIMS_2_0, ...AEOB_2_0, ...BUNDLES_2_0, ...DOCUMENTS },
  SETS_2_0,
);

/** PCT 1.1.0 for a release with a later HRex and US Core, which would refuse parties and coverages that it allows. */
export const PCT_1_1_STANDALONE = withBases(PCT_1_1, [US_CORE_3, HREX_1_0]);
