import type { PersonName } from './identify.js';
import { type Member, normalName } from './member.js';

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
export function namesOf(member: Member): Words[] {
  const { firstName, middleName, lastName, suffix, formerFirstNames = [], formerLastNames = [] } = member;
  return [firstName, ...formerFirstNames].flatMap((first) =>
    [lastName, ...formerLastNames].map((family) =>
      toWords({ family, given: [first, middleName ?? ''], suffix: suffix ?? '' }),
    ),
  );
}

/** Shorter words are particles such as DE and VAN, which name nobody. */
const SHORTEST_SURNAME = 4;

/** Equal, or one is a whole part of the other's double name. */
export function sameFamily({ family: a }: Words, { family: b }: Words): boolean {
  const isPart = (one: readonly string[], other: readonly string[]): boolean =>
    one.join('').length >= SHORTEST_SURNAME && [other[0], other.at(-1)].includes(one.join(''));
  return a.length > 0 && (a.join('') === b.join('') || isPart(a, b) || isPart(b, a));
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

/** Whether one wrong, missing, added or swapped letter turns one first name into the other, or one begins the other. */
export function nearlySameGiven({ given: [a = ''] }: Words, { given: [b = ''] }: Words): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const [left, right] = [a.slice(at), b.slice(at)];
  const swapped = left[0] === right[1] && left[1] === right[0] && left.slice(2) === right.slice(2);
  return (
    !left ||
    !right ||
    swapped ||
    [left.slice(1), left].some((rest) => rest === right.slice(1)) ||
    left.slice(1) === right
  );
}
