import { present } from '../../fhir/elements.js';
import { bareId, type Member } from './member.js';

/** ISO 7812 gives US health cards this issuer prefix, and Blue plans put three characters before the number. */
const USUAL_PREFIX = /^(80840|[A-Z]{3}|[A-Z0-9]{3}(?=[^A-Z0-9]))/;
/** A person's two-digit code, at the end of the family's number, set off or not. */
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
      holders.set(id, [...(holders.get(id) ?? []), member]);
  }
  return holders;
}

const codesOf = ({ coverages }: Member): string[] => present(coverages.map(({ dependent }) => dependent));

const sameCode = (a: string, b: string): boolean => a.trim().replace(/^0+/, '') === b.replace(/^0+/, '');

/** Those who have this person code, or else those who have none. */
export function withPersonCode(people: readonly Member[], code: string): Member[] {
  const coded = people.filter((member) => codesOf(member).some((own) => sameCode(code, own)));
  return coded.length ? coded : people.filter((member) => codesOf(member).length === 0);
}

/** A number as it is read, and those whose cards bear it. */
export type Card = Reading & Readonly<{ holders: readonly Member[] }>;

/** The first reading of each number that anybody holds. */
export function readCards(written: readonly string[], holders: Holders, prefixes: readonly string[]): Card[] {
  return written.flatMap((text) => {
    const reading = readingsOf(text, prefixes).find(({ id }) => holders.has(id));
    return reading ? [{ ...reading, holders: holders.get(reading.id) ?? [] }] : [];
  });
}

/** Those whom a number names alone. A subscriber's member id is often the whole family's, and then it names nobody. */
export function singledOut(cards: readonly Card[]): Member[] {
  return cards.flatMap(({ holders, dependent }) => {
    const people = dependent === undefined ? holders : withPersonCode(holders, dependent);
    return people.length === 1 ? people : [];
  });
}

/** Those who hold every number on the card that anybody holds. Undefined when nobody holds any. */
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
