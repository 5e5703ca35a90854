import { isOneSlipApart } from '../../platform/text.js';
import { type Member, normalName } from './member.js';

export type PersonName = Readonly<{ family?: string; given: readonly string[]; suffix?: string }>;

const SUFFIXES: ReadonlyMap<string, string> = new Map([
  ['JR', 'JR'],
  ['JUNIOR', 'JR'],
  ['SR', 'SR'],
  ['SENIOR', 'SR'],
  ['II', 'II'],
  ['2ND', 'II'],
  ['III', 'III'],
  ['3RD', 'III'],
  ['IV', 'IV'],
]);

/** A name as its words, each without case, accents and punctuation. */
export type Words = Readonly<{ given: readonly string[]; family: readonly string[]; suffix?: string }>;

const wordsOf = (text: string): string[] =>
  text
    .split(/[\s,\p{Pd}]+/u)
    .map(normalName)
    .filter(Boolean);

export function toWords({ family = '', given, suffix = '' }: PersonName): Words {
  const [first, last] = [wordsOf(given.join(' ')), wordsOf(family)];
  // People type "Smith Jr." into one field.
  const typed = [first, last].map((words) =>
    words.length > 1 && SUFFIXES.has(words.at(-1) ?? '') ? words.pop() : undefined,
  );
  return {
    given: first,
    family: last,
    suffix: [...wordsOf(suffix), ...typed].map((word) => SUFFIXES.get(word ?? '')).find(Boolean),
  };
}

/** Every name that a member has or had. */
function namesOf(member: Member): Words[] {
  const { firstName, middleName, lastName, suffix, formerFirstNames = [], formerLastNames = [] } = member;
  return [firstName, ...formerFirstNames].flatMap((first) =>
    [lastName, ...formerLastNames].map((family) =>
      toWords({ family, given: [first, middleName ?? ''], suffix: suffix ?? '' }),
    ),
  );
}

/** Shorter words are particles such as DE and VAN, which name nobody. */
const SHORTEST_SURNAME = 4;

/** Whether two surnames are equal in either word order, or one is a whole part of the other's double name. */
export function sameFamily({ family: a }: Words, { family: b }: Words): boolean {
  const isPart = (one: readonly string[], other: readonly string[]): boolean =>
    one.join('').length >= SHORTEST_SURNAME && [other[0], other.at(-1)].includes(one.join(''));
  const isSame = [b, b.toReversed()].some((words) => words.join('') === a.join(''));
  return a.length > 0 && (isSame || isPart(a, b) || isPart(b, a));
}

/** The same first name, however it is spaced, and no middle name or initial that says otherwise. */
export function sameGiven({ given: a }: Words, { given: b }: Words): boolean {
  const starts = (words: readonly string[]): string[] =>
    words.slice(0, 4).map((_, index) => words.slice(0, index + 1).join(''));
  const shared = starts(a).findLast((start) => starts(b).includes(start));
  if (shared === undefined) return false;
  const [next, other] = [a, b].map((words) => words[starts(words).indexOf(shared) + 1]);
  return !next || !other || next.startsWith(other) || other.startsWith(next);
}

export const sameName = (a: Words, b: Words): boolean => sameFamily(a, b) && sameGiven(a, b);

/** Whether any requested name passes the test against any present or former name of the member. */
export function hasName(
  member: Member,
  names: readonly Words[],
  test: (asked: Words, own: Words) => boolean,
): boolean {
  return namesOf(member).some((own) => names.some((asked) => test(asked, own)));
}

/** Whether one typo could have turned a twin's name into this member's. */
export function mayBeTwin(member: Member, names: readonly Words[], born: readonly Member[]): boolean {
  // Twins who share a first name are told apart only by a middle name that both sides have.
  const byMiddleName = hasName(
    member,
    names,
    (asked, own) => sameName(asked, own) && asked.given.length > 1 && own.given.length > 1,
  );
  const isSlip = ({ given: [asked = ''] }: Words, { given: [own = ''] }: Words): boolean =>
    asked === own ? !byMiddleName : isOneSlipApart(asked, own);
  return born.some((twin) => twin !== member && hasName(twin, names, isSlip));
}

/** Whether a suffix such as Jr is not this member's, or is that of a namesake among these people. */
export function hasOtherSuffix(member: Member, names: readonly Words[], people: readonly Member[]): boolean {
  const suffixed = (person: Member): boolean =>
    hasName(
      person,
      names,
      (asked, own) => Boolean(own.suffix) && asked.suffix === own.suffix && sameName(asked, own),
    );
  const contradicted = hasName(member, names, (asked, own) => Boolean(asked.suffix && own.suffix));
  return !suffixed(member) && (contradicted || people.some(suffixed));
}
