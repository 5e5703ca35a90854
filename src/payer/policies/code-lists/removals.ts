// A row that removes a code from a list also ends the earlier rows that have it.

import { addDays } from '../../../fhir/dates.js';
import { addTo } from '../../../platform/maps.js';
import type { Policy } from '../policy.js';
import { type CodeRange, describeRange, inRange } from '../service-codes.js';
import type { ReadRow } from './read-row.js';

const likeness = ({ plans, appliesWhen }: Policy): string => JSON.stringify([plans, appliesWhen]);

const holds = (range: CodeRange, { family, from, to }: CodeRange): boolean =>
  [from, to].every((code) => inRange({ family, code }, range));

/** A code that is taken out of the middle of a range has nothing of its own left, and so goes to a reviewer. */
function afterRemoval(policy: Policy, removed: CodeRange, { to = '', source }: Policy): Policy {
  const name = `${describeRange(removed)} was removed from the list, and is still in a range of it`;
  const appliesWhen = [...(policy.appliesWhen ?? []), { name, test: { kind: 'unread' } } as const];
  return {
    ...policy,
    source,
    services: [removed],
    from: addDays(to, 1),
    stance: 'authorization',
    appliesWhen,
  };
}

export function withRemovals(rows: readonly ReadRow[]): Policy[] {
  const byLikeness = new Map<string, Readonly<{ range: CodeRange; removal: Policy }>[]>();
  const removals = rows.flatMap(({ policies, isRemoved }) => (isRemoved ? policies : []));
  for (const removal of removals)
    for (const range of removal.services) addTo(byLikeness, likeness(removal), { range, removal });
  const applied = new Set<CodeRange>();
  const listed = rows
    .flatMap(({ policies, isRemoved }) => (isRemoved ? [] : policies))
    .flatMap((policy) => {
      const { services, from = '', to = '9999' } = policy;
      const ending = (removals.length ? (byLikeness.get(likeness(policy)) ?? []) : [])
        .filter(
          ({ range, removal: { to: last = '' } }) =>
            from <= last && last < to && services.some((own) => holds(own, range)),
        )
        .sort((a, b) => (a.removal.to ?? '').localeCompare(b.removal.to ?? ''));
      if (ending.length === 0) return [policy];
      for (const { range } of ending) applied.add(range);
      return services.flatMap((own) => {
        const within = ending.filter(({ range }) => holds(own, range));
        const whole = within.find(({ range }) => holds(range, own));
        const alone = { ...policy, services: [own], to: whole?.removal.to ?? policy.to };
        return [
          alone,
          ...within
            .filter(({ range }) => !holds(range, own))
            .map(({ range, removal }) => afterRemoval(alone, range, removal)),
        ];
      });
    });
  const left = removals.map((removal) => ({
    ...removal,
    services: removal.services.filter((range) => !applied.has(range)),
  }));
  return [...listed, ...left.filter(({ services }) => services.length > 0)];
}
