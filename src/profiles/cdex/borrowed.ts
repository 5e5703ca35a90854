import type { RuleSet } from '../notation.js';
import { pasExtension } from '../pas/urls.js';
import { PAS_2_1 } from '../pas/v2-1.js';
import { usCores } from '../us-core/urls.js';
import { US_CORE_7 } from '../us-core/v7.js';

const excerpt = ({ version, sheets }: RuleSet, urls: readonly string[]): RuleSet => ({
  version,
  sheets: Object.fromEntries(Object.entries(sheets).filter(([url]) => urls.includes(url))),
  valueSets: [],
});

/** What CDex reaches in US Core 7.0.0, and US Core 3.1.1 lacks. */
export const US_CORE_FOR_CDEX = excerpt(
  US_CORE_7,
  usCores('questionnaireresponse extension-questionnaire-uri relatedperson coverage'),
);

/** CDex numbers lines with an extension that PAS 2.2.1 dropped. */
export const PAS_FOR_CDEX = excerpt(PAS_2_1, [pasExtension('paLineNumber')]);
