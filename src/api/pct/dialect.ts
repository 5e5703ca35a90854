import type { CodeableConcept } from '@medplum/fhirtypes';
import { coded } from '../../fhir/elements.js';
import { hl7 } from '../../fhir/systems.js';
import { PCT, pctCodes } from '../../profiles/pct/urls.js';
import { PCT_VERSION, type Release } from '../../profiles/releases.js';

export type Dialect = Readonly<{
  claimId: CodeableConcept;
  /** The code system of `memberliability` among the totals. */
  liabilityTotal: string;
  management: string;
}>;

const PCT_1_1: Dialect = {
  claimId: coded(pctCodes('PCTIdentifierType'), 'uc', 'Unique Claim ID'),
  liabilityTotal: pctCodes('PCTAdjudication'),
  management: pctCodes('PCTSubjectToMedicalMgmtReasonCS'),
};

export const DIALECTS: Readonly<Record<Release, Dialect>> = {
  '2.0': PCT_1_1,
  '2.1': PCT_1_1,
  '2.2': {
    claimId: coded(hl7('v2-0203'), 'UCID'),
    liabilityTotal: pctCodes('PCTAdjudicationCategoryCS'),
    management: hl7('medical-management-type'),
  },
};

export const pctGuide = (release: Release): string =>
  `${PCT}/ImplementationGuide/hl7.fhir.us.davinci-pct|${PCT_VERSION[release]}`;
