// How much a rule may approve, once a policy's criteria are met: its days and quantity, within the member's coverage
// and what is left of the benefit.

import { addDays, type Day, type DaySpan, daysBetween, earliest } from '../../fhir/dates.js';
import type { Stretch } from '../members/coverages.js';
import { daysApproved, describeAllowance, describePeriod } from '../policies/limit-schema.js';
import type { BenefitLimit, Policy } from '../policies/policy.js';
import { inAnyRange } from '../policies/service-codes.js';
import { factorOf, isDays } from '../policies/units.js';
import { rulesOf } from '../settings/line-rules.js';
import type { Counted, Grant, LimitUse } from './authorization.js';
import type { Case } from './case.js';
import type { Hold } from './history-checks.js';
import { counted } from './member-history.js';
import { type RequestedItem, spanAsked } from './request.js';
import { allowancesOf, usageOf, yearEndOf } from './usage.js';

type Governed = Readonly<{ policy: Policy; plan: string; stretch: Stretch }>;

/** `cuts` says how `grant` falls short of the request. It may be given only if there are no `holds`. */
export type Measured = Readonly<{
  grant: Grant;
  cuts: readonly string[];
  holds: readonly Hold[];
  history: readonly Counted[];
  limits: readonly LimitUse[];
}>;

/** Sums of fractions, such as hours in units of 15 minutes, are not exact. */
const ROUNDING = 1e-9;

/** The days that an item would be approved for, before any cut. One that states no end gets the policy's days. */
export function periodFor(
  item: RequestedItem,
  { policy, plan, stretch }: Governed,
  { plan: { settings }, today }: Pick<Case, 'plan' | 'today'>,
): DaySpan {
  const { start, end } = spanAsked(item, today);
  if (item.end || !policy.approve) return { start, end };
  const days = Math.min(
    daysApproved(policy.approve, start),
    ...(policy.limits ?? []).flatMap(({ days, per }) => days ?? (typeof per === 'number' ? per : [])),
  );
  // It stops with a limit's year or run of days, so that its units cannot be used in the next.
  const yearEnds = allowancesOf(policy).map((allowance) => yearEndOf(allowance, start, plan, settings));
  return { start, end: earliest(addDays(start, days - 1), stretch.end, ...yearEnds) };
}

const told = (text: string): Hold => ({ finding: text, told: text });

function measureDays(
  item: RequestedItem,
  governed: Governed,
  facts: Case,
): DaySpan & Pick<Measured, 'cuts' | 'holds'> {
  const { policy, plan, stretch } = governed;
  const { ruleMayCut } = rulesOf(facts.plan.settings, plan);
  const { start, end: asked } = periodFor(item, governed, facts);
  const [cuts, holds]: [string[], Hold[]] = [[], []];
  let end = asked;
  const keepTo = (last: Day | null, why: string, mayCut: boolean): void => {
    if (last === null || end <= last) return;
    if (mayCut) cuts.splice(0, 1, why);
    else holds.push(told(`Not all the days asked for can be approved at once: ${why}.`));
    end = last;
  };
  const goesOn = facts.member.coverages.some(
    (other) => stretch.end && other.start <= asked && (other.end ?? asked) > stretch.end,
  );
  keepTo(
    stretch.end,
    goesOn
      ? `this coverage ends on ${stretch.end}, and days under the member's later coverage need a new request`
      : `coverage ends on ${stretch.end}`,
    ruleMayCut !== 'never',
  );
  for (const { days } of policy.limits ?? [])
    if (days)
      keepTo(
        addDays(start, days - 1),
        `the plan approves at most ${days} days at a time`,
        ruleMayCut === 'any-limit',
      );
  const { approve } = policy;
  if (approve)
    keepTo(
      addDays(start, daysApproved(approve, start) - 1),
      `the plan approves ${describePeriod(approve)} without a review`,
      false,
    );
  return { start, end, cuts, holds };
}

/** The unit of a quantity that the policy gives an item. */
export function unitAssumed(policy: Policy): string | undefined {
  const units = allowancesOf(policy).map(({ unit }) => unit);
  return units.find(isDays) ?? policy.approve?.unit ?? units.find(Boolean);
}

/** The quantity that an item gets when it states none. A limit must have something to count. */
function quantityAssumed(policy: Policy, { start, end }: DaySpan, hasEnd: boolean): number | undefined {
  const allowances = allowancesOf(policy);
  if (hasEnd && allowances.some(({ unit }) => isDays(unit))) return daysBetween(start, end) + 1;
  if (allowances.some(({ unit }) => isDays(unit)))
    return policy.approve?.quantity ?? daysBetween(start, end) + 1;
  return (
    policy.approve?.quantity ??
    allowances.find(({ per }) => per === 'request')?.quantity ??
    (allowances.length ? 1 : undefined)
  );
}

export function measure(item: RequestedItem, governed: Governed, facts: Case): Measured {
  const { policy, plan } = governed;
  const { ruleMayCut } = rulesOf(facts.plan.settings, plan);
  const { start, end, ...byDays } = measureDays(item, governed, facts);
  const [cuts, holds] = [[...byDays.cuts], [...byDays.holds]];
  const [history, limits]: [Counted[], LimitUse[]] = [[], []];
  const asked = item.quantity ?? quantityAssumed(policy, { start, end }, item.end !== undefined);
  const unit = item.quantity === undefined ? unitAssumed(policy) : item.particulars?.unit;
  const isStated =
    item.quantity !== undefined ||
    (item.end !== undefined && allowancesOf(policy).some((each) => isDays(each.unit)));
  let quantity = asked;
  for (const allowance of allowancesOf(policy)) {
    const { used, pending, entries } = usageOf(
      allowance,
      item,
      { start, end, until: item.end ? end : start },
      governed,
      facts,
    );
    const { isApprove, per } = allowance;
    const stated = describeAllowance(allowance);
    const others = entries.filter(({ isSibling }) => !isSibling);
    history.push(...others.map((entry) => counted('quantity', entry)));
    if (!isApprove && !Number.isNaN(used + pending))
      limits.push({
        quantity: allowance.quantity,
        unit: allowance.unit,
        per: per as BenefitLimit['per'],
        used,
        pending,
      });
    const factor = factorOf(unit, allowance.unit);
    if (factor === undefined) {
      holds.push(
        told(
          `The quantity is in ${unit?.slice(0, 40)}, and the policy counts ${allowance.unit ?? 'billing units'}.`,
        ),
      );
      continue;
    }
    const left = Math.floor((allowance.quantity - used - pending) / factor + ROUNDING);
    if ((quantity ?? 0) * factor + used + pending <= allowance.quantity + ROUNDING) continue;
    // The size of a cut would tell one provider how much another was given.
    const isOwn = entries.every((entry) => entry.isOwn);
    const mayCut =
      !isApprove && (ruleMayCut === 'any-limit' || (ruleMayCut === 'benefit-limit' && per !== 'request'));
    if (left > 0 && pending === 0 && isOwn && (mayCut || !isStated)) {
      quantity = left;
      if (isStated)
        cuts.unshift(
          `the plan approves ${left} of the ${asked} requested${per === 'request' ? '' : `, as the benefit is limited to ${stated}`}`,
        );
      continue;
    }
    const what = isApprove
      ? `The plan approves ${stated} without a review`
      : `The benefit is limited to ${stated}`;
    const taken = Number.isNaN(used + pending)
      ? 'one is in another unit'
      : `${used} are approved and ${pending} are pending`;
    holds.push({
      finding: entries.length ? `${what}. Of other items, ${taken}.` : `${what}, and ${asked} are asked for.`,
      told:
        isOwn || (quantity ?? 0) * factor > allowance.quantity
          ? `${what}, and this request would go beyond that.`
          : undefined,
    });
  }
  if (facts.records.unread.some(({ family, from }) => inAnyRange({ family, code: from }, policy.services)))
    holds.push({ finding: 'The member has more requests for this service than a rule adds up.' });
  return {
    grant: {
      issued: facts.today,
      start,
      end,
      quantity,
      unit: item.quantity === undefined && quantity ? unit : undefined,
    },
    cuts,
    holds,
    history,
    limits,
  };
}

/** The most that one request can get without a review, when the member has used nothing. */
export function mostByRule(
  policy: Policy,
): Readonly<{ days: number; months?: number; quantity?: number; unit?: string }> | undefined {
  const { approve, limits = [] } = policy;
  const unit = unitAssumed(policy);
  const quantities = allowancesOf(policy).map((each) =>
    Math.floor(each.quantity / (factorOf(unit, each.unit) ?? 1)),
  );
  const days = approve && Math.min(approve.days, ...limits.flatMap((limit) => limit.days ?? []));
  const months = days === approve?.days ? approve?.months : undefined;
  return days
    ? { days, months, unit, quantity: quantities.length ? Math.min(...quantities) : undefined }
    : undefined;
}
