// Reads who a request is about, in the same way for every guide.

import type { Coverage, Patient } from '@medplum/fhirtypes';
import { canonicalSystem } from '../fhir/code-systems.js';
import { present } from '../fhir/elements.js';
import { onceEach } from '../fhir/once-each.js';
import { SYSTEM } from '../fhir/systems.js';
import type { MatchCriteria } from '../payer/members/match.js';
import { memberNumbers } from '../payer/members/read-fhir.js';

const MOST_IDS = 50;
const MOST_NAMES = 20;
const MOST_COVERAGES = 5;
/** Each further card number would give a caller one more guess at a member in the same request. */
const MOST_CARDS = 4;
const LONGEST_TEXT = 100;

export const truncate = (text: string): string => text.slice(0, LONGEST_TEXT);

type Insurance = Pick<Coverage, 'identifier' | 'subscriberId' | 'dependent'>;

const cardOf = onceEach((coverage: Insurance): Pick<MatchCriteria, 'cards' | 'dependent'> => {
  const numbers = new Set(present([coverage.subscriberId, ...memberNumbers(coverage)]));
  return {
    cards: [...numbers].slice(0, MOST_CARDS).map(truncate),
    dependent: coverage.dependent && truncate(coverage.dependent),
  };
});

const idsOn = onceEach(({ identifier = [] }: Pick<Patient, 'identifier'>): string[] => {
  const kept = identifier.filter(({ system }) => canonicalSystem(system) !== SYSTEM.ssn);
  return [...new Set(present(kept.map(({ value }) => value)))].slice(0, MOST_IDS);
});

const namesOf = onceEach(({ name = [] }: Pick<Patient, 'name'>): MatchCriteria['names'] =>
  name.slice(0, MOST_NAMES).map(({ family, given = [], suffix = [] }) => ({
    family: family && truncate(family),
    given: present(given).slice(0, MOST_NAMES).map(truncate),
    suffix: truncate(suffix.join(' ')) || undefined,
  })),
);

/** Releases keep the member id in different places, so every place is read. */
export function identityOf(
  patient: Pick<Patient, 'identifier' | 'name' | 'birthDate'>,
  coverages: readonly Insurance[],
): MatchCriteria {
  const byCoverage = coverages.slice(0, MOST_COVERAGES).map((coverage) => cardOf(coverage));
  const cards = [...new Set(byCoverage.flatMap((each) => each.cards))];
  const ids = present([
    ...[patient, ...coverages].flatMap((holder) => idsOn(holder)),
    ...coverages.map(({ subscriberId }) => subscriberId),
  ]).map(truncate);
  return {
    // However many other ids there are, those on the card stay.
    ids: [...new Set([...[...new Set(ids)].slice(0, MOST_IDS), ...cards])],
    cards,
    // Among several Coverages, a person code may be another payer's.
    ...(byCoverage.length > 1 ? { byCoverage } : { dependent: byCoverage[0]?.dependent }),
    names: namesOf(patient),
    birthDate: patient.birthDate,
  };
}
