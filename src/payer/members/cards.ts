import { present } from '../../fhir/elements.js';
import { addTo } from '../../platform/maps.js';
import { bareId, type Member } from './member.js';

/** ISO 7812 gives US health cards this issuer prefix, and Blue plans put three characters before the number. */
const USUAL_PREFIX = /^(80840|[A-Z]{3}|[A-Z0-9]{3}(?=[^A-Z0-9]))/;
/** A two-digit person code at the end of a family's number, with or without a separator. */
const PERSON_CODE = /^(.*[A-Z0-9])[^A-Z0-9]*(\d\d)$/;

/** One way to read a number from a card. */
export type Reading = Readonly<{ id: string; dependent?: string }>;

/** The number as it was written, then the other things that it may stand for. */
export function readingsOf(written: string, prefixes: readonly string[]): Reading[] {
  const spaced = written.normalize('NFKC').trim().toUpperCase();
  const withPrefixes = (text: string): string[] => {
    const bare = bareId(text);
    const own = prefixes
      .map(bareId)
      .map((prefix) => (bare.startsWith(prefix) ? bare.slice(prefix.length) : prefix + bare));
    return [bare, ...own, bareId(text.replace(USUAL_PREFIX, ''))];
  };
  const [, family, dependent] = PERSON_CODE.exec(spaced.slice(0, 100)) ?? [];
  return [
    ...withPrefixes(spaced).map((id) => ({ id })),
    ...(family ? withPrefixes(family).map((id) => ({ id, dependent })) : []),
  ].filter(({ id }) => id !== '');
}

/** What to ask a member source for, to find all who may hold these numbers. */
export function lookupIds(written: readonly string[], prefixes: readonly string[]): string[] {
  return [...new Set(written.flatMap((text) => [text, ...readingsOf(text, prefixes).map(({ id }) => id)]))];
}

/** Members by each number that is or was on their cards. */
export type Holders = ReadonlyMap<string, readonly Member[]>;

export function holdersOf(members: readonly Member[]): Holders {
  const holders = new Map<string, Member[]>();
  for (const member of members) {
    for (const id of new Set([member.memberId, member.subscriberId, ...(member.cards ?? [])].map(bareId)))
      addTo(holders, id, member);
  }
  return holders;
}

const codesOf = ({ coverages }: Member): string[] => present(coverages.map(({ dependent }) => dependent));

const sameCode = (a: string, b: string): boolean => a.trim().replace(/^0+/, '') === b.replace(/^0+/, '');

/** The people who have this person code, or else those who have no code. */
export function withPersonCode(people: readonly Member[], code: string): Member[] {
  const coded = people.filter((member) => codesOf(member).some((own) => sameCode(code, own)));
  return coded.length ? coded : people.filter((member) => codesOf(member).length === 0);
}

/** One reading of a card number, with the members whose cards have it. */
export type Card = Reading & Readonly<{ holders: readonly Member[] }>;

/** For each written number, its first reading that some member holds. */
export function readCards(written: readonly string[], holders: Holders, prefixes: readonly string[]): Card[] {
  return written.flatMap((text) => {
    const reading = readingsOf(text, prefixes).find(({ id }) => holders.has(id));
    return reading ? [{ ...reading, holders: holders.get(reading.id) ?? [] }] : [];
  });
}

/**
 * The members whom a card number identifies uniquely. A subscriber's id that the whole family shares
 * identifies nobody.
 */
export function singledOut(cards: readonly Card[]): Member[] {
  return cards.flatMap(({ holders, dependent }) => {
    const people = dependent === undefined ? holders : withPersonCode(holders, dependent);
    return people.length === 1 ? people : [];
  });
}

/** The members who hold all of the card's known numbers. Undefined when none of its numbers is known. */
export function onTheCard(
  { cards = [], dependent }: Readonly<{ cards?: readonly string[]; dependent?: string }>,
  holders: Holders,
  prefixes: readonly string[],
): Member[] | undefined {
  const known = readCards(cards, holders, prefixes);
  const people = known[0]?.holders.filter((member) => known.every((card) => card.holders.includes(member)));
  return (
    people && present([dependent, ...known.map((card) => card.dependent)]).reduce(withPersonCode, people)
  );
}
