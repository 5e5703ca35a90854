// Reads who a request is about, in the same way for every guide.
import type { Coverage, Patient } from '@medplum/fhirtypes';
import { canonicalSystem } from '../fhir/code-systems.js';
import { present } from '../fhir/elements.js';
import { SYSTEM } from '../fhir/systems.js';
import type { Sought } from '../payer/members/match.js';
import { memberNumbers } from '../payer/members/read-fhir.js';

const MOST_IDS = 50;
/** Each further number would be one more guess for the price of one. */
const MOST_CARDS = 4;
const LONGEST_TEXT = 100;

const short = (text: string): string => text.slice(0, LONGEST_TEXT);

/** Releases keep the member id in different places, so every place is read. */
export function identityOf(
  patient: Pick<Patient, 'identifier' | 'name' | 'birthDate'>,
  coverages: readonly Pick<Coverage, 'identifier' | 'subscriberId' | 'dependent'>[],
): Sought {
  const cards = [
    ...new Set(present(coverages.flatMap((coverage) => [coverage.subscriberId, ...memberNumbers(coverage)]))),
  ].slice(0, MOST_CARDS);
  const identifiers = [patient, ...coverages].flatMap(({ identifier = [] }) => identifier);
  const ids = present([
    ...identifiers.filter(({ system }) => canonicalSystem(system) !== SYSTEM.ssn).map(({ value }) => value),
    ...coverages.map(({ subscriberId }) => subscriberId),
  ]);
  // Among several Coverages, a person code may be another payer's.
  const dependent = coverages.length === 1 ? coverages[0]?.dependent : undefined;
  return {
    // However many other ids there are, those on the card stay.
    ids: [...new Set([...[...new Set(ids)].slice(0, MOST_IDS), ...cards])],
    cards: cards.map(short),
    dependent: dependent && short(dependent),
    names: (patient.name ?? []).map(({ family, given = [], suffix = [] }) => ({
      family,
      given: present(given),
      suffix: short(suffix.join(' ')) || undefined,
    })),
    birthDate: patient.birthDate,
  };
}
