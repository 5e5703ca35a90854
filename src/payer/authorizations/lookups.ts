// Works out which records a decision needs, so that its cost does not grow with the member's history.

import { addDays, type DaySpan, earliest, latest } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { getOrAdd } from '../../platform/maps.js';
import { type CqlRule, type Policy, type Test, testsOf } from '../policies/policy.js';
import type { CodeRange } from '../policies/service-codes.js';
import type { Case } from './case.js';
import { candidatesFor } from './choose-policy.js';
import { periodFor } from './grant-by-rule.js';
import { isStay, recentDays } from './history-checks.js';
import { renewalSpan } from './item-facts.js';
import { type HistoryEntry, type Lookup, relatedRanges, sameServiceRanges } from './member-history.js';
import { exemptibleNpis, performersOf } from './provider-standing.js';
import { type RequestedItem, spanAsked } from './request.js';
import { daysOfChange, type Requirement, requirementsFor } from './requirement.js';
import { transitionSpan } from './transition.js';
import { allowancesOf, reachOf, yearStartOf } from './usage.js';

/** What to read for a request. */
export type Wanted = Readonly<{
  lookups: readonly Lookup[];
  /** The NPIs whose exemptions count. */
  npis: readonly string[];
  /** The ids of the performers, and the plans in whose network they must be. */
  performers: readonly string[];
  plans: readonly string[];
  /** The CQL that is to be run on the request. */
  rules?: readonly CqlRule[];
}>;

const asks = (policy: Policy, fact: Test['kind']): boolean =>
  testsOf(policy).some(({ kind }) => kind === fact);

/** The policies that govern an item, with those that conditions could choose once all the facts are read. */
function policiesInPlay(item: RequestedItem, requirement: Requirement, { plan, today }: Case): Policy[] {
  const chosen = requirement.kind === 'authorization' ? [requirement.policy, ...requirement.successors] : [];
  if (!plan.policies.hasConditions) return chosen;
  const candidates = daysOfChange(item, spanAsked(item, today), plan.policies).flatMap((day) =>
    candidatesFor(item, requirement.plan, day, plan.policies),
  );
  return candidates.some(({ appliesWhen }) => appliesWhen) ? [...new Set(candidates)] : chosen;
}

/** A lookup for several ranges. Items under one policy share its list, so theirs are joined before it is spread. */
type Sought = Omit<Lookup, 'services'> & Readonly<{ ranges: readonly CodeRange[] }>;

function lookupsUnder(
  item: RequestedItem,
  { plan, stretch }: Requirement,
  policy: Policy | undefined,
  facts: Case,
): Sought[] {
  const { settings } = facts.plan;
  const period = policy ? periodFor(item, { policy, plan, stretch }, facts) : spanAsked(item, facts.today);
  const same = sameServiceRanges(item, policy);
  const each = (
    ranges: readonly CodeRange[],
    kind: Lookup['kind'],
    span: DaySpan | undefined,
    total: Partial<Lookup> = {},
  ): Sought[] => {
    return span ? [{ kind, ranges, start: span.start, end: span.end, near: span, ...total }] : [];
  };
  const live = (ranges: readonly CodeRange[], span: DaySpan | undefined, total?: Partial<Lookup>): Sought[] =>
    (['approved', 'pended'] as const).flatMap((kind) => each(ranges, kind, span, total));
  const dayBefore = addDays(period.start, -1);
  const transition = transitionSpan(stretch, settings);
  const isNew = period.start <= transition.end;
  return [
    ...each(relatedRanges(item, policy), 'refused', recentDays(policy, facts)),
    ...live(same, policy?.repeatable ? undefined : period),
    ...live(same, isStay(item) ? { start: dayBefore, end: dayBefore } : undefined),
    ...each(same, 'former', isNew ? transition : undefined),
    ...(['approved', 'former'] as const).flatMap((kind) =>
      each(same, kind, policy && asks(policy, 'request') ? renewalSpan(period.start) : undefined, {
        isTotal: true,
      }),
    ),
    ...(policy ? allowancesOf(policy) : []).flatMap((allowance) => {
      const reach = reachOf(allowance, period, plan, settings);
      const { per } = allowance;
      const isLong = per === 'calendar-year' || per === 'plan-year' || per === 'lifetime';
      const total = {
        isTotal: true,
        near: isLong ? undefined : reach,
        yearStarts: per === 'plan-year' ? yearStartOf(per, plan, settings) : undefined,
      };
      return [
        ...live(policy?.services ?? [], reach, total),
        ...each(policy?.services ?? [], 'former', allowance.isApprove ? undefined : reach, total),
      ];
    }),
  ];
}

/** What honouring a former payer's approvals needs: all that this plan has approved under them, in any code system. */
export function lookupsToHonour(history: readonly HistoryEntry[], made: readonly Lookup[]): Lookup[] {
  const [first, ...others] = history.filter(({ kind }) => kind === 'former');
  const span = first && others.reduce(around, around(first, first));
  return made.flatMap(({ kind, services }) =>
    span && kind === 'former'
      ? [{ kind: 'approved', services, ...span, near: span, isTotal: true } as const]
      : [],
  );
}

const around = (a: DaySpan, b: DaySpan): DaySpan => ({
  start: earliest(a.start, b.start),
  end: latest(a.end, b.end),
});

/** One lookup that finds all that two would. */
function joined<Each extends Omit<Lookup, 'services'>>(a: Each, b: Each | undefined): Each {
  if (!b) return a;
  // A few entries of a wider span may all miss one item's own days.
  const isTotal = a.isTotal || b.isTotal || a.start !== b.start || a.end !== b.end;
  const [yearStarts, another] = new Set(present([a.yearStarts, b.yearStarts]));
  const whole = around(a, b);
  const near = a.near && b.near ? around(a.near, b.near) : (a.near ?? b.near);
  return { ...a, ...whole, isTotal, yearStarts, near: another ? whole : near };
}

/** Joins the lookups for one range of services, so that a request of many items makes no more than one of few. */
export function merged(lookups: readonly Lookup[]): Lookup[] {
  const byRange = new Map<string, Lookup>();
  for (const lookup of lookups) {
    const name = `${lookup.kind} ${lookup.services.family} ${lookup.services.from} ${lookup.services.to}`;
    byRange.set(name, joined(lookup, byRange.get(name)));
  }
  return [...byRange.values()];
}

/** @param facts a case whose records are still empty */
export function wantedFor(items: readonly RequestedItem[], facts: Case): Wanted {
  const sought = new Map<Sought['ranges'], Map<Lookup['kind'], Sought>>();
  const involved = new Set<Policy>();
  const [npis, performers, plans] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const item of items.filter(({ cancelled }) => !cancelled))
    for (const requirement of requirementsFor(item, facts)) {
      const policies = policiesInPlay(item, requirement, facts);
      if (requirement.kind === 'not-required' && policies.length === 0) continue;
      for (const policy of policies) involved.add(policy);
      const mayLackPolicy = policies.length === 0 || policies.some(({ appliesWhen }) => appliesWhen);
      for (const policy of mayLackPolicy ? [...policies, undefined] : policies)
        for (const each of lookupsUnder(item, requirement, policy, facts)) {
          const byKind = getOrAdd(sought, each.ranges, () => new Map<Lookup['kind'], Sought>());
          byKind.set(each.kind, joined(each, byKind.get(each.kind)));
        }
      if (policies.length) for (const npi of exemptibleNpis(item, facts.provider)) npis.add(npi);
      if (!policies.some((policy) => asks(policy, 'network'))) continue;
      plans.add(requirement.plan);
      for (const id of performersOf(item, facts.provider).flat()) performers.add(id);
    }
  const lookups = [...sought.values()]
    .flatMap((byKind) => [...byKind.values()])
    .flatMap(({ ranges, ...lookup }) => ranges.map((services) => ({ ...lookup, services })));
  const rules = [...involved].flatMap(testsOf).filter((test) => test.kind === 'cql');
  return { rules, lookups: merged(lookups), npis: [...npis], performers: [...performers], plans: [...plans] };
}

/** What an answer at order time needs: a former payer's approvals, and with `withApprovals` those that hold on the day. */
export function lookupsToAdvise(
  items: readonly RequestedItem[],
  withApprovals: boolean,
  facts: Case,
): Lookup[] {
  return merged(
    items.flatMap((item) => {
      const { start, end } = spanAsked(item, facts.today);
      // An entry is found if it ends on or after `start` and starts by `end`, so these two ask for one that holds both.
      return sameServiceRanges(item, undefined).flatMap((services): Lookup[] => [
        { kind: 'former', services, start, end: start },
        ...(withApprovals ? [{ kind: 'approved', services, start: end, end: start } as const] : []),
      ]);
    }),
  );
}
