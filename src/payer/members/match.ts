import { type Holders, onTheCard, readCards, singledOut } from './cards.js';
import type { Identity } from './identity.js';
import type { Member } from './member.js';
import { hasName, hasOtherSuffix, mayBeTwin, sameName, toWords } from './names.js';

/** Whom another organization is looking for. Only the numbers on the card are looked up. */
export type MatchCriteria = Identity & Readonly<{ cards: readonly string[] }>;

/** Why a match failed, for the plan's staff. A caller is told only whether nobody or several people matched. */
export const NO_MATCH_CAUSES = {
  'too-little': 'The request lacks a card number, a full name or a full birth date.',
  'unknown-card': 'No member has a number on this card.',
  'mixed-cards': 'The numbers on the card, or its person code, belong to different people.',
  'birth-date': 'Nobody on this card has this birth date.',
  name: 'The person on this card who has this birth date has another name.',
  suffix: 'The suffix, such as Jr or Sr, is not that of the person who has this birth date.',
  several: 'More than one person on this card fits, and no number tells them apart.',
  twin: 'A twin on this card has nearly the same first name, and no number tells them apart.',
} as const;

export type NoMatchCause = keyof typeof NO_MATCH_CAUSES;

/** `nearest` holds the candidates who remained before the step that failed. */
export type Match =
  | Readonly<{ member: Member; miss?: undefined }>
  | Readonly<{ miss: NoMatchCause; nearest: readonly Member[] }>;

/** A deterministic match, in which each step only removes candidates. docs/member-match.md gives the rules. */
export function matchMember(sought: MatchCriteria, holders: Holders, prefixes: readonly string[]): Match {
  const names = sought.names.map(toWords).filter(({ given, family }) => given.length && family.length);
  if (!sought.cards.length || !names.length || sought.birthDate?.length !== 10)
    return { miss: 'too-little', nearest: [] };
  const people = onTheCard(sought, holders, prefixes);
  if (!people?.length) return { miss: people ? 'mixed-cards' : 'unknown-card', nearest: [] };
  const born = people.filter(({ birthDate }) => birthDate === sought.birthDate);
  if (!born.length) return { miss: 'birth-date', nearest: people };

  const named = born.filter((member) => hasName(member, names, sameName));
  const [member, another] = named;
  if (!member) return { miss: 'name', nearest: born };
  if (another) return { miss: 'several', nearest: named };
  if (mayBeTwin(member, names, born)) return { miss: 'twin', nearest: born };
  if (hasOtherSuffix(member, names, people)) return { miss: 'suffix', nearest: named };

  const relatives = singledOut(readCards(sought.ids, holders, prefixes)).filter(
    ({ subscriberId }) => subscriberId === member.subscriberId,
  );
  return relatives.length === 0 || relatives.includes(member)
    ? { member }
    : { miss: 'mixed-cards', nearest: [member, ...new Set(relatives)] };
}
