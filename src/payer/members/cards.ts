import { bareId, type Member, normalId } from './member.js';

/** ISO 7812 gives US health cards this issuer prefix, and Blue plans put three characters before the number. */
const USUAL_PREFIX = /^(80840|[A-Z]{3}|[A-Z0-9]{3}(?=[^A-Z0-9]))/;
/** A person's two-digit code, set off at the end of the family's number. */
const PERSON_CODE = /^(.*[A-Z0-9])[^A-Z0-9]+(\d\d)$/;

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
  return [
    ...new Set(
      written.flatMap((text) => [normalId(text), ...readingsOf(text, prefixes).map(({ id }) => id)]),
    ),
  ];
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
