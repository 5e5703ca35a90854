// The keys that a provider's failed lookups are counted under, to catch one that varies the card or the birth date.
import { readingsOf } from '../members/cards.js';
import type { Identity } from '../members/identity.js';
import { normalName } from '../members/member.js';
import { type PersonName, toWords } from '../members/names.js';
import { digest, type Guess, keyFor } from './guesses.js';

/** A request with more ids than this is several guesses at once. */
const IDS_A_GUESS = 4;
/** A request with so many ids and names that it would have more keys than this is counted by its names alone. */
const MOST_KEYS = 400;
/** A card number is keyed by this many last characters, which no prefix changes. */
const TAIL = 4;

/** Each spelling under which a name could find a member, so that respelling it does not start a new count. */
function spellingsOf(name: PersonName): Readonly<{ givens: string[]; surnames: string[] }> {
  const { given, family } = toWords(name);
  const starts = given.slice(0, 4).map((_, index) => given.slice(0, index + 1).join(''));
  const halves = [family[0] ?? '', family.at(-1) ?? ''].filter(({ length }) => length >= 4);
  return {
    givens: [...new Set([...starts, normalName(name.given[0] ?? '')])],
    surnames: [...new Set([family.join(''), family.toReversed().join(''), ...halves])],
  };
}

/**
 * Every key has a name in it, so that one patient's typos never count against a stranger whose record shares a number
 * or a birth date. A key that relatives share has twice the limit, so that one patient cannot use it up.
 */
export function guessesOf(
  clientId: string,
  { ids, dependent, names, birthDate }: Identity,
  limit: number,
): Guess[] {
  const person = digest(ids, dependent, names.map(toWords), birthDate);
  const guesses = Array.from(
    { length: Math.ceil(ids.length / IDS_A_GUESS) || 1 },
    (_, index) => `${person}${index}`,
  );
  const byKey = new Map<string, Guess[]>();
  const count = (most: number, tries: readonly string[], ...steady: unknown[]): void => {
    const key = keyFor(clientId, ...steady);
    byKey.set(
      key,
      tries.map((tried) => ({ key, tried, limit: most })),
    );
  };
  const spellings = names.map(spellingsOf);
  const tails = [
    ...new Set(ids.flatMap((id) => readingsOf(id, []).map((reading) => reading.id.slice(-TAIL)))),
  ];
  const pairs = spellings.reduce(
    (sum, { givens, surnames }) => sum + (givens.length + 1) * (surnames.length + 1),
    0,
  );
  const isPadded = pairs * (tails.length + guesses.length) > MOST_KEYS;
  for (const { givens, surnames } of spellings) {
    if (isPadded) {
      for (const name of [...givens, ...surnames])
        count(Math.ceil(limit / guesses.length), [person], 'padded', name);
      continue;
    }
    const whole = givens.flatMap((given) => surnames.map((surname) => [given, surname]));
    // The card is varied.
    if (birthDate?.length === 10) {
      for (const given of givens) count(limit, guesses, 'given', given, birthDate);
      for (const surname of surnames) count(limit * 2, guesses, 'surname', surname, birthDate);
    } else for (const name of whole) count(limit, guesses, 'undated', name);
    // The birth date is varied. With a member's own id and birth date, one of the names is enough.
    for (const tail of tails) {
      for (const name of whole) count(limit, [person], 'card', tail, name);
      for (const name of [...givens, ...surnames]) count(limit * 2, [person], 'card', tail, name);
    }
  }
  return [...byKey.values()].flat();
}
