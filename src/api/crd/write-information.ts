import type { ContactPoint, Extension } from '@medplum/fhirtypes';
import type { Day } from '../../fhir/dates.js';
import { coded, present } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { mostByRule } from '../../payer/authorizations/grant-by-rule.js';
import type { CoverageInfo } from '../../payer/coverage-info/coverage-info.js';
import { describePeriod } from '../../payer/policies/limit-schema.js';
import type { Settings } from '../../payer/settings/settings.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { type Dialect, TEMP } from './hooks.js';

/** What one coverage-information extension says. */
export type CoverageStatement = Readonly<{
  coverageInfo: CoverageInfo;
  /** The form that DTR can hand out for the service. */
  questionnaire?: string;
  /** Whether documents are asked for on this hook. */
  documents: boolean;
  /** Other orders that draw on the same limit. */
  dependencies: readonly string[];
}>;

export type AssertionContext = Readonly<{
  id: string;
  coverage: string;
  today: Day;
  dialect: Dialect;
  settings: Settings;
}>;

const BILLING_SYSTEMS: readonly string[] = [SYSTEM.cpt, SYSTEM.hcpcs, SYSTEM.ndc];

const code = (url: string, valueCode: string): Extension => ({ url, valueCode });

function details({ policy, satisfiedBy }: CoverageInfo, { reasoned }: Dialect): Extension[] {
  const { grant, provider } = satisfiedBy ?? {};
  const most = policy && mostByRule(policy);
  const { quantity, unit } = grant ?? most ?? {};
  const period = grant
    ? { valuePeriod: { start: grant.start, end: grant.end } }
    : most && { valueString: describePeriod(most) };
  const qualification = grant
    ? `As authorized${provider ? ` for ${provider}` : ''}. What has been used is not counted.`
    : 'The most that one authorization grants without a review.';
  const limits = present<readonly [string, Omit<Extension, 'url'>]>([
    quantity !== undefined && ['allowed-quantity', { valueQuantity: { value: quantity, unit } }],
    period && ['allowed-period', period],
  ]);
  return limits.map(([name, value]) => ({
    url: 'detail',
    extension: present<Extension>([
      reasoned && code('category', 'cat-limitation'),
      { url: 'code', valueCodeableConcept: coded(TEMP, name) },
      { url: 'value', ...value },
      { url: 'qualification', valueString: qualification },
    ]),
  }));
}

function contacts({ name, contact }: Settings, { reasoned }: Dialect): Extension[] {
  const telecom = (['phone', 'email', 'url'] as const).flatMap((system): ContactPoint[] =>
    contact[system] ? [{ system, value: contact[system] }] : [],
  );
  if (!reasoned) return telecom.map((valueContactPoint) => ({ url: 'contact', valueContactPoint }));
  return telecom.length ? [{ url: 'contact', valueContactDetail: { name, telecom } }] : [];
}

/** Before CRD 2.2 there is no `indeterminate`, so it is written as `conditional` with the info-needed code OTH. */
export function writeInformation(
  { coverageInfo, questionnaire, documents, dependencies }: CoverageStatement,
  { id, coverage, today, dialect, settings }: AssertionContext,
): Extension {
  const { reasoned, expiry } = dialect;
  const { text, cause, needsCode, codes = [], satisfiedBy, expires } = coverageInfo;
  const [covered = '', authorization] = [coverageInfo.covered, coverageInfo.authorization].map((said) =>
    said === 'indeterminate' && !reasoned ? 'conditional' : said,
  );
  return {
    url: COVERAGE_INFORMATION,
    extension: present<Extension>([
      { url: 'coverage', valueReference: { reference: coverage } },
      code('covered', covered),
      authorization && code('pa-needed', authorization),
      documents && code('doc-needed', 'clinical'),
      documents && code('doc-purpose', 'withpa'),
      covered === 'conditional' && code('info-needed', needsCode && reasoned ? 'detail-code' : 'OTH'),
      ...codes
        .filter(({ system }) => BILLING_SYSTEMS.includes(system))
        .map((valueCoding) => ({ url: 'billingCode', valueCoding })),
      {
        url: 'reason',
        valueCodeableConcept: {
          ...(reasoned ? cause && coded(TEMP, cause) : needsCode && coded(TEMP, 'detail-code')),
          text,
        },
      },
      ...details(coverageInfo, dialect),
      ...dependencies.map((reference) => ({ url: 'dependency', valueReference: { reference } })),
      documents && questionnaire && { url: 'questionnaire', valueCanonical: questionnaire },
      { url: 'date', valueDate: today },
      { url: 'coverage-assertion-id', valueString: id },
      satisfiedBy && { url: 'satisfied-pa-id', valueString: satisfiedBy.number },
      ...contacts(settings, dialect),
      expiry && expires && { url: 'expiry-date', valueDate: expires },
    ]),
  };
}
