// Reads what a request says of the patient's enrollment, in the same way for PAS and CRD.

import type { Coverage, Patient } from '@medplum/fhirtypes';
import { firstDay } from '../fhir/dates.js';
import { present } from '../fhir/elements.js';
import { objectsOf, textOf, valuesAt } from '../fhir/json.js';
import type { StatedEnrollment } from '../payer/members/coverages.js';
import { identityOf, truncate } from './identity.js';

const MOST_CLASSES = 20;

/** A faulty `Coverage.class` is dropped and not refused: a member with two coverages then goes to a reviewer. */
export function enrollmentOf(
  { deceasedBoolean, deceasedDateTime }: Pick<Patient, 'deceasedBoolean' | 'deceasedDateTime'>,
  coverage: Pick<Coverage, 'class' | 'identifier' | 'subscriberId'> | undefined,
): StatedEnrollment {
  const classes = objectsOf(valuesAt(coverage, 'class')).slice(0, MOST_CLASSES);
  return {
    plans: present(classes.flatMap(({ value, name }) => [textOf(value), textOf(name)])).map(truncate),
    cards: (coverage && identityOf({}, [coverage]).cards) ?? [],
    diedOn: deceasedDateTime ? firstDay(deceasedDateTime) : deceasedBoolean ? '0001-01-01' : undefined,
  };
}
