import type { Day } from '../../fhir/dates.js';
import { OutboundError } from '../../platform/outbound/policy.js';
import type { Contact } from './contact.js';

export type Coverage = Readonly<{
  plan: string;
  start: Day;
  end: Day | null;
  subscriberId?: string | null;
  group?: string | null;
  /** A code of HL7's subscriber-relationship system. */
  relationship?: string | null;
  /** What sets a person apart on a family's card, such as 02. */
  dependent?: string | null;
}>;

/**
 * What limits the sharing of a member's data. `sensitive` means that their sensitive data cannot be separated
 * from the rest.
 */
export type Flags = Readonly<{ providerOptOut: boolean; payerOptOut: boolean; sensitive: boolean }>;

export type Member = Readonly<{
  memberId: string;
  subscriberId: string;
  firstName: string;
  middleName?: string | null;
  lastName: string;
  suffix?: string | null;
  formerFirstNames?: readonly string[];
  formerLastNames?: readonly string[];
  birthDate: Day;
  gender: string;
  contact?: Contact | null;
  diedOn?: Day | null;
  /** Other numbers that are or were on this person's cards. */
  cards?: readonly string[];
  coverages: readonly Coverage[];
  changedAt?: string;
  /** The flags that the member source sets. `readFlags` combines them with those in our database. */
  flags?: Partial<Flags>;
}>;

export const RELATIONSHIPS = ['self', 'spouse', 'child', 'parent', 'common', 'other', 'injured'] as const;

/** The member source could not be reached, which says nothing about whether a member exists. */
export class MemberSourceDown extends OutboundError {}

/** Where members are looked up. An outage is thrown, never answered with an empty list. */
export interface MemberSource {
  /** Everyone who has one of these member, subscriber or card ids, with the rest of their households. */
  households(ids: readonly string[]): Promise<Member[]>;
}

/** The person whose own id this is, and nobody else of their household. */
export async function memberById(members: MemberSource, memberId: string): Promise<Member | undefined> {
  return (await members.households([memberId])).find((member) => member.memberId === memberId);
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

/** An id without its punctuation, which is how cards are compared. */
export function bareId(id: string): string {
  return normalId(id).replace(/[^\p{L}\p{N}]/gu, '');
}

/** Letters that Unicode does not take apart, as a US keyboard writes them. */
const PLAIN: Readonly<Record<string, string>> = {
  Ø: 'O',
  Ł: 'L',
  Đ: 'D',
  Ð: 'D',
  Æ: 'AE',
  Œ: 'OE',
  Þ: 'TH',
  ʻ: '',
  ʼ: '',
};

/** A name without its case, accents, spaces and punctuation. */
export function normalName(name: string): string {
  return name
    .normalize('NFKD')
    .replace(/[^\p{L}\p{N}]/gu, '')
    .toUpperCase()
    .replace(/[ØŁĐÐÆŒÞʻʼ]/g, (letter) => PLAIN[letter] ?? letter);
}
