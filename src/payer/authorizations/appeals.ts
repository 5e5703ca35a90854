// An appeal of a denial or a reduction: it is received, runs on a clock of its own, and is then heard.

import { daysBetween, earliest } from '../../fhir/dates.js';
import { addTo } from '../../platform/maps.js';
import { normalName } from '../members/member.js';
import { servicesNamed } from '../policies/service-codes.js';
import type { Settings } from '../settings/settings.js';
import {
  type Appeal,
  type Authorization,
  grantHeld,
  type Item,
  itemNumber,
  type OpenAppeal,
  type Reviewer,
} from './authorization.js';
import { appealDue } from './clock.js';
import type { RequestedItem } from './request.js';
import { DENIAL_GROUNDS, decideByReviewer } from './review.js';
import type { ApprovalTerms, ReviewContext } from './reviewers-grant.js';

/** `receivedAt` is for an appeal that was not entered when it came. */
export type AppealDecision = ApprovalTerms &
  Readonly<{
    sequence: number;
    outcome: Appeal['outcome'] | 'withdrawn';
    reason?: string;
    receivedAt?: string;
  }>;

export type AppealReceived = Omit<OpenAppeal, 'dueAt'>;

export const isAppealable = ({ decision: { outcome } }: Item): boolean =>
  outcome === 'denied' || outcome === 'modified';

/** Whether two reviewers are one person, as far as can be told. A decision that came through the API has only a name. */
export function isSameReviewer(a: Reviewer | undefined, b: Reviewer): boolean {
  if (a?.staffId && b.staffId) return a.staffId === b.staffId;
  if (a?.npi && b.npi) return a.npi === b.npi;
  return a !== undefined && normalName(a.name) === normalName(b.name);
}

/** The item with an open appeal. One that is open already can only become due sooner. */
export function openAppeal(item: Item, received: AppealReceived, settings: Settings): Item {
  const open = { ...received, dueAt: appealDue(item, received.expedited, settings, received.receivedAt) };
  const earlier = item.openAppeal;
  const merged = earlier && {
    ...earlier,
    expedited: earlier.expedited || open.expedited,
    dueAt: earliest(earlier.dueAt, open.dueAt),
  };
  return { ...item, system: item.system ?? settings.review_by, openAppeal: merged ?? open };
}

/**
 * The refused item that each of a provider's appeals is about. It is for the same service, and of several such it is the
 * one whose number is cited, then the one with the same first day, then the one with the same sequence.
 */
export function itemsAppealed(
  { id, items }: Pick<Authorization, 'id' | 'items'>,
  appeals: readonly RequestedItem[],
): (Item | undefined)[] {
  const namesOf = ({ services }: RequestedItem): string[] => [
    ...servicesNamed(services.flat()),
    JSON.stringify(services),
  ];
  const byService = new Map<string, Item[]>();
  for (const item of items.filter(isAppealable))
    for (const name of namesOf(item.requested)) addTo(byService, name, item);
  const signs: ((appeal: RequestedItem, refused: RequestedItem) => boolean)[] = [
    ({ cites }, { sequence }) => cites === itemNumber(id, sequence),
    (appeal, { start, sequence }) => appeal.start === start && appeal.sequence === sequence,
    (appeal, { start }) => appeal.start === start,
    (appeal, { sequence }) => appeal.sequence === sequence,
    () => true,
  ];
  const candidates = appeals.map(
    (appeal) =>
      namesOf(appeal)
        .map((name) => byService.get(name))
        .find(Boolean) ?? [],
  );
  const [found, taken] = [appeals.map((): Item | undefined => undefined), new Set<Item | undefined>()];
  for (const sign of signs)
    for (const [index, appeal] of appeals.entries()) {
      found[index] ??= candidates[index]?.find((item) => !taken.has(item) && sign(appeal, item.requested));
      taken.add(found[index]);
    }
  return found;
}

/** The item with the appeal's outcome recorded, or a string that says why that is invalid. */
export function decideAppeal(item: Item, appeal: AppealDecision, context: ReviewContext): Item | string {
  const { outcome, reason } = appeal;
  const { reviewer, at, today } = context;
  const { openAppeal: open, ...closed } = item;
  if (outcome === 'withdrawn') return open ? closed : 'No appeal is open, so none can be withdrawn.';
  const against = item.decision;
  // If an appeal grants only part, the rest stays refused on the original ground.
  const ground = DENIAL_GROUNDS.find((kind) => 'reason' in against && against.reason.kind === kind);
  const decision =
    outcome === 'overturned'
      ? decideByReviewer(item, { ...appeal, outcome: 'approved', ground }, context)
      : { ...against, basis: { ...against.basis, decided: today } };
  if (typeof decision === 'string') return decision;
  const [before, after] = [grantHeld(against), grantHeld(decision)];
  if (
    before &&
    after &&
    ((after.quantity ?? Number.POSITIVE_INFINITY) < (before.quantity ?? 0) ||
      daysBetween(after.start, after.end) < daysBetween(before.start, before.end)) &&
    (appeal.quantity ?? appeal.start ?? appeal.end)
  )
    return 'Overturning a reduction cannot approve less than it did.';
  const receivedAt = open?.receivedAt ?? appeal.receivedAt;
  const heard: Appeal = {
    outcome,
    at,
    reviewer,
    note: reason,
    against,
    receivedAt,
    dueAt: open?.dueAt ?? (receivedAt && appealDue(item, false, context.plan.settings, receivedAt)),
    sameReviewer: isSameReviewer(against.basis.reviewer, reviewer) || undefined,
  };
  return { ...closed, decision, appeals: [...(item.appeals ?? []), heard] };
}
