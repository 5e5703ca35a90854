import type { Condition } from '@medplum/fhirtypes';
import { codeIn } from '../fhir/elements.js';
import type { ClinicalRecord } from '../payer/policies/clinical.js';

/** Undefined for a condition that was refuted or entered in error. */
export function standingOf(condition: Condition): Pick<ClinicalRecord, 'isOver' | 'isTentative'> | undefined {
  const [verification = 'confirmed', clinical = 'active'] = [
    codeIn(condition.verificationStatus),
    codeIn(condition.clinicalStatus),
  ];
  if (verification === 'refuted' || verification === 'entered-in-error') return undefined;
  const hasAbated = Object.keys(condition).some((key) => key.startsWith('abatement'));
  return {
    isOver: hasAbated || !/^(active|recurrence|relapse)$/.test(clinical),
    isTentative: verification !== 'confirmed',
  };
}
