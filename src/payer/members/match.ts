import { present } from '../../fhir/elements.js';
import { type Holders, readingsOf } from './cards.js';
import type { PersonName } from './identify.js';
import type { Member } from './member.js';
import { namesOf, nearlySameGiven, sameFamily, sameGiven, toWords, type Words } from './names.js';

/** Whom another organization is looking for. */
export type Sought = Readonly<{
  /** The member and subscriber numbers on the card. */
  cards: readonly string[];
  dependent?: string;
  names: readonly PersonName[];
  birthDate?: string;
}>;

/** For the plan's staff. A caller is told only whether it was nobody or several. */
export const MISSES = {
  'too-little': 'The request lacks a card number, a full name or a full birth date.',
  'unknown-card': 'No member has a number on this card.',
  'mixed-cards': 'The numbers on the card, or its person code, belong to different people.',
  'birth-date': 'Nobody on this card has this birth date.',
  name: 'The person on this card who has this birth date has another name.',
  suffix: 'The suffix, such as Jr or Sr, is not that of the person who has this birth date.',
  several: 'More than one person on this card fits, and no number tells them apart.',
  twin: 'A twin on this card has nearly the same first name, and no number tells them apart.',
} as const;

export type Miss = keyof typeof MISSES;

/** `nearest` holds those who were left before the step that failed. */
export type Match =
  Readonly<{ member: Member; miss?: undefined }> | Readonly<{ miss: Miss; nearest: readonly Member[] }>;

/** Those who hold every number on the card that anybody holds. Undefined when nobody holds any. */
export function onTheCard(
  { cards, dependent }: Sought,
  holders: Holders,
  prefixes: readonly string[],
): Member[] | undefined {
  const known = cards.flatMap((card) => readingsOf(card, prefixes).find(({ id }) => holders.has(id)) ?? []);
  const [first, ...others] = known.map(({ id }) => holders.get(id) ?? []);
  let people = first?.filter((member) => others.every((list) => list.includes(member)));
  for (const code of present([dependent, ...known.map((reading) => reading.dependent)])) {
    const coded = people?.filter((member) => codesOf(member).some((own) => sameCode(code, own)));
    people = coded?.length ? coded : people?.filter((member) => codesOf(member).length === 0);
  }
  return people;
}

const codesOf = ({ coverages }: Member): string[] => present(coverages.map(({ dependent }) => dependent));

const sameCode = (a: string, b: string): boolean => a.trim().replace(/^0+/, '') === b.replace(/^0+/, '');

/** Deterministic: every step can only take people away. docs/member-match.md gives the rules. */
export function matchMember(sought: Sought, holders: Holders, prefixes: readonly string[]): Match {
  const names = sought.names.map(toWords).filter(({ given, family }) => given.length && family.length);
  if (!sought.cards.length || !names.length || sought.birthDate?.length !== 10)
    return { miss: 'too-little', nearest: [] };
  const people = onTheCard(sought, holders, prefixes);
  if (!people?.length) return { miss: people ? 'mixed-cards' : 'unknown-card', nearest: [] };
  const born = people.filter(({ birthDate }) => birthDate === sought.birthDate);
  if (!born.length) return { miss: 'birth-date', nearest: people };

  const has = (member: Member, test: (asked: Words, own: Words) => boolean): boolean =>
    namesOf(member).some((own) => names.some((asked) => test(asked, own)));
  const sameName = (asked: Words, own: Words): boolean => sameFamily(asked, own) && sameGiven(asked, own);
  const named = born.filter((member) => has(member, sameName));
  const [member, another] = named;
  if (!member) return { miss: 'name', nearest: born };
  if (another) return { miss: 'several', nearest: named };

  // Twins who share a first name are told apart only by a middle name that both sides have.
  const byMiddleName = has(
    member,
    (asked, own) => sameName(asked, own) && asked.given.length > 1 && own.given.length > 1,
  );
  const isSlipOf = (twin: Member): boolean =>
    has(twin, (asked, own) =>
      asked.given[0] === own.given[0] ? !byMiddleName : nearlySameGiven(asked, own),
    );
  if (born.some((twin) => twin !== member && isSlipOf(twin))) return { miss: 'twin', nearest: born };

  const suffixed = (person: Member): boolean =>
    has(person, (asked, own) => Boolean(own.suffix) && asked.suffix === own.suffix && sameName(asked, own));
  const contradicted = has(member, (asked, own) => Boolean(asked.suffix && own.suffix));
  if (!suffixed(member) && (contradicted || people.some(suffixed))) return { miss: 'suffix', nearest: named };
  return { member };
}
