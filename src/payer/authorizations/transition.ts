// Continuity of care: a new member's active authorization from a former payer is honoured for their first days
// (42 CFR 422.112(b)(8), 438.62(b)).

import { addDays, type DaySpan, earliest, latest, overlap } from '../../fhir/dates.js';
import type { Stretch } from '../members/coverages.js';
import { daysApproved } from '../policies/limit-schema.js';
import type { Policy } from '../policies/policy.js';
import { type Code, inAnyRange } from '../policies/service-codes.js';
import { rulesOf } from '../settings/line-rules.js';
import type { Settings } from '../settings/settings.js';
import type { Grant } from './authorization.js';
import type { Case } from './case.js';
import { type HistoryEntry, oncePerItem, sameServiceRanges } from './member-history.js';
import { type RequestedItem, spanAsked } from './request.js';
import { amountOf } from './usage.js';

/** The days at the start of a stretch of coverage on which a former payer's authorizations hold. */
export function transitionSpan({ plan, start, end }: Stretch, settings: Settings): DaySpan {
  return { start, end: earliest(addDays(start, rulesOf(settings, plan).transitionDays - 1), end) };
}

/** A former payer's approvals, each cut down to the days on which this plan honours it. */
export function honouredEntries(
  history: readonly HistoryEntry[],
  stretch: Stretch,
  settings: Settings,
): HistoryEntry[] {
  const former = history.filter(({ kind }) => kind === 'former');
  if (former.length === 0) return [];
  const span = transitionSpan(stretch, settings);
  return former
    .filter((entry) => overlap(entry, span) && (entry.plan ?? stretch.plan) === stretch.plan)
    .map((entry) => ({
      ...entry,
      start: latest(entry.start, span.start),
      end: earliest(entry.end, span.end),
    }));
}

/** The former payer's approval of an item's service that holds on the item's first day. */
export function transitionFor(
  item: RequestedItem,
  stretch: Stretch,
  { records, plan, today }: Case,
  policy?: Policy,
): HistoryEntry | undefined {
  const { start } = spanAsked(item, today);
  const active = honouredEntries(records.history, stretch, plan.settings).filter(
    (entry) => entry.start <= start && start <= entry.end,
  );
  const isFor = (codes: readonly Code[], number: string): boolean =>
    active.some(
      (entry) =>
        entry.number === number &&
        inAnyRange(entry.service, sameServiceRanges({ ...item, services: [codes] }, policy)),
    );
  return active.find(({ number }) => item.services.every((codes) => isFor(codes, number)));
}

/**
 * The approval that honours a former payer's, if the item asks for no more than is left of that. What the item leaves
 * out is taken from the former approval only where that tells the provider nothing of another's.
 */
export function honouringGrant(
  item: RequestedItem,
  former: HistoryEntry,
  { stretch, policy }: Readonly<{ stretch: Stretch; policy?: Policy }>,
  { records, plan: { settings }, today }: Case,
): Grant | undefined {
  const { start, end } = spanAsked(item, today);
  if (end > former.end) return undefined;
  const usual = addDays(
    start,
    (policy?.approve ? daysApproved(policy.approve, start) : settings.approval_days) - 1,
  );
  const last = former.isOwn ? former.end : earliest(usual, transitionSpan(stretch, settings).end);
  const grant = { issued: today, start, end: item.end ?? last, quantity: item.quantity };
  if (former.quantity === undefined) return grant;
  const earlier = oncePerItem(
    records.history.filter(({ honours, kind }) => kind === 'approved' && honours === former.number),
  );
  const left = earlier.reduce((rest, entry) => rest - amountOf(entry, former.unit), former.quantity);
  if (item.quantity === undefined)
    return left > 0 && [former, ...earlier].every(({ isOwn }) => isOwn)
      ? { ...grant, quantity: left, unit: former.unit }
      : undefined;
  const asked = amountOf(
    { start, until: end, quantity: item.quantity, unit: item.particulars?.unit },
    former.unit,
  );
  return asked <= left ? grant : undefined;
}
