import { holdersOf, readCards, singledOut, withPersonCode } from './cards.js';
import type { Identity } from './identity.js';
import { matchMember } from './match.js';
import { bareId, type Member, normalName } from './member.js';
import { hasName, hasOtherSuffix, mayBeTwin, sameFamily, sameGiven, sameName, toWords } from './names.js';

export type Identification =
  Readonly<{ kind: 'found'; member: Member }> | Readonly<{ kind: 'unknown' | 'ambiguous' }>;

const AMBIGUOUS: Identification = { kind: 'ambiguous' };

/**
 * Finds the member that a provider's request is about. It accepts all that member match does, and some less exact
 * names too. An id alone is never enough, since one mistyped digit would name a stranger.
 * docs/policies.md gives the rules.
 */
export function identify(
  identity: Identity,
  households: readonly Member[],
  prefixes: readonly string[],
): Identification {
  const known = households.find(({ memberId }) => memberId === identity.found);
  if (known) return { kind: 'found', member: known };
  const { ids, cards = [], dependent, birthDate } = identity;
  const holders = holdersOf(households);
  const [matched, rivalMatch] = new Set(
    (identity.byCoverage ?? [{ cards }]).flatMap((card) => {
      const match = matchMember({ ...identity, ...card }, holders, prefixes);
      return match.miss ? [] : [match.member];
    }),
  );
  if (matched) return rivalMatch ? AMBIGUOUS : { kind: 'found', member: matched };

  const numbers = readCards(ids, holders, prefixes);
  const carded = new Set(numbers.flatMap((number) => number.holders));
  const subscribers = new Set([...carded].map(({ subscriberId }) => subscriberId));
  const family = households.filter(({ subscriberId }) => subscribers.has(subscriberId));
  const born = family.filter((member) => member.birthDate.startsWith(birthDate ?? ''));
  // Providers' systems fill the person code carelessly, so it is trusted only to tell twins apart.
  const twins = born.filter((member) => member.birthDate === birthDate && carded.has(member));
  const coded = dependent !== undefined && twins.length > 1 ? withPersonCode(twins, dependent) : [];
  const singled = [...singledOut(numbers), ...(coded.length === 1 ? coded : [])];

  const names = identity.names.map(toWords);
  const hasSurname = (member: Member): boolean => hasName(member, names, sameFamily);
  // Middle names are ignored here.
  const hasFirstName = (member: Member): boolean =>
    identity.names.some(({ given: [first = ''] }) => normalName(first) === normalName(member.firstName));
  const exactly = born.filter((member) => hasName(member, names, sameName));
  const named = exactly.length
    ? exactly
    : born.filter((member) => hasSurname(member) && hasFirstName(member));

  const [own, ...others] = named.filter((member) => singled.includes(member));
  if (own) return others.length ? AMBIGUOUS : { kind: 'found', member: own };

  const [member, another] = named.filter((each) => carded.has(each));
  if (member) {
    // The id of one person with the name of another could be either. A record number may equal a stranger's by chance.
    const isContradicted =
      singled.some(({ subscriberId }) => subscriberId === member.subscriberId) ||
      singledOut(readCards(cards, holders, prefixes)).length > 0;
    const isInDoubt = another || mayBeTwin(member, names, born) || hasOtherSuffix(member, names, family);
    return isContradicted || isInDoubt ? AMBIGUOUS : { kind: 'found', member };
  }

  // A nickname or a new surname: the member's own id and birth date make up for it, unless a twin shares the date.
  const [likely, rival] = born.filter(
    (each) =>
      each.birthDate === birthDate &&
      numbers.some(({ id, dependent: code }) => code === undefined && id === bareId(each.memberId)) &&
      (hasSurname(each) || hasFirstName(each) || hasName(each, names, sameGiven)),
  );
  if (!likely) return { kind: 'unknown' };
  const hasTwin = born.some((other) => other !== likely && other.subscriberId === likely.subscriberId);
  return rival || hasTwin ? AMBIGUOUS : { kind: 'found', member: likely };
}

export const memberIdIn = (found: Identification): string | undefined =>
  found.kind === 'found' ? found.member.memberId : undefined;
