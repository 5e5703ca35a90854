import { type Member, normalId, normalName } from './member.js';

export type PersonName = Readonly<{ family?: string; given: readonly string[]; suffix?: string }>;

/** Who a provider says that its patient is. */
export type Identity = Readonly<{ ids: readonly string[]; names: readonly PersonName[]; birthDate?: string }>;

export type Identification =
  Readonly<{ kind: 'found'; member: Member }> | Readonly<{ kind: 'unknown' | 'ambiguous' }>;

/**
 * Finds the member that a provider's request is about. An id alone is never enough, since one slipped digit
 * would name a stranger. docs/policies.md gives the rules.
 */
export function identify(identity: Identity, households: readonly Member[]): Identification {
  const ids = new Set(identity.ids.map(normalId));
  const { names, birthDate } = identity;
  const sameFamily = (member: Member): boolean =>
    names.some(({ family = '' }) =>
      [member.lastName, ...(member.formerLastNames ?? [])].some(
        (last) => normalName(family) === normalName(last),
      ),
    );
  const sameGiven = (member: Member): boolean =>
    names.some(({ given }) =>
      [given[0] ?? '', given.join('')].some((name) => normalName(name) === normalName(member.firstName)),
    );
  // A subscriber's member id is often the whole family's card number, and then it singles out nobody.
  const ownIdGiven = (member: Member): boolean =>
    ids.has(member.memberId) &&
    !households.some((other) => other !== member && other.subscriberId === member.memberId);

  const born = households.filter(
    (member) => birthDate === undefined || member.birthDate.startsWith(birthDate),
  );
  const carded = born.filter((member) =>
    [member.memberId, member.subscriberId, ...(member.cards ?? [])].some((id) => ids.has(id)),
  );
  const named = carded.filter((member) => sameFamily(member) && sameGiven(member));
  // The id of one relative with the name of another could be either.
  const numbered = households.filter(ownIdGiven);
  if (
    named.length > 0 &&
    numbered.length > 0 &&
    !named.some(
      ({ memberId }) => ids.has(memberId) && (numbered.length > 1 || numbered[0]?.memberId === memberId),
    )
  )
    return { kind: 'ambiguous' };
  if (named.length > 0) return theOnly(named.length > 1 ? named.filter(ownIdGiven) : named, 'ambiguous');

  // A nickname or a new surname: the member's own id and birth date make up for it, unless a twin shares the date.
  const likely = carded.filter(
    (member) =>
      ids.has(member.memberId) && member.birthDate === birthDate && (sameFamily(member) || sameGiven(member)),
  );
  const hasTwin = likely.some((member) =>
    born.some((other) => other !== member && other.subscriberId === member.subscriberId),
  );
  return hasTwin ? { kind: 'ambiguous' } : theOnly(likely, 'unknown');
}

function theOnly([member, another]: readonly Member[], whenNone: 'unknown' | 'ambiguous'): Identification {
  if (another) return { kind: 'ambiguous' };
  return member ? { kind: 'found', member } : { kind: whenNone };
}
