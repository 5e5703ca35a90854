// An appeal of a denial or a reduction: it is received, runs on a clock of its own, and is then heard.

import { earliest } from '../../fhir/dates.js';
import { normalName } from '../members/member.js';
import { sameService } from '../policies/service-codes.js';
import type { Settings } from '../settings/settings.js';
import type { Appeal, Authorization, Item, OpenAppeal, Reviewer } from './authorization.js';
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

/** The refused item that a provider's appeal is about: the one for the same service, and if possible with the same number. */
export function itemAppealed(
  { items }: Pick<Authorization, 'items'>,
  appeal: RequestedItem,
): Item | undefined {
  const same = items.filter(
    (item) => isAppealable(item) && sameService(item.requested.services.flat(), appeal.services.flat()),
  );
  const isIdentical = (item: Item): boolean =>
    isAppealable(item) && JSON.stringify(item.requested.services) === JSON.stringify(appeal.services);
  const all = same.length ? same : items.filter(isIdentical);
  return all.find(({ requested }) => requested.sequence === appeal.sequence) ?? all[0];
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
