import type { Day } from '../../fhir/dates.js';

export type Coverage = Readonly<{ plan: string; start: Day; end: Day | null }>;

export type Member = Readonly<{
  memberId: string;
  subscriberId: string;
  firstName: string;
  lastName: string;
  birthDate: Day;
  gender: string;
  coverages: readonly Coverage[];
}>;

/** Where members are looked up. An outage is thrown, never answered with an empty list. */
export interface MemberSource {
  /** Everyone who has one of these member or subscriber ids, with the rest of their households. */
  households(ids: readonly string[]): Promise<Member[]>;
}

/** Of two coverages on one day, the one that began later is in force. */
export function coverageOn({ coverages }: Member, day: Day): Coverage | undefined {
  return coverages
    .filter(({ start, end }) => start <= day && (end === null || day <= end))
    .sort((a, b) => b.start.localeCompare(a.start) || a.plan.localeCompare(b.plan))[0];
}

export function ageOn({ birthDate }: Member, day: Day): number {
  return (
    Number(day.slice(0, 4)) - Number(birthDate.slice(0, 4)) - (day.slice(5) < birthDate.slice(5) ? 1 : 0)
  );
}

/** An id as it is stored and compared: cards and keyboards differ in case and spacing. */
export function normalId(id: string): string {
  return id
    .normalize('NFKC')
    .replace(/[\s\0]/g, '')
    .toUpperCase();
}

/** A name without its case, accents, spaces and punctuation. */
export function normalName(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/[^\p{L}\p{N}]/gu, '')
    .toUpperCase();
}
