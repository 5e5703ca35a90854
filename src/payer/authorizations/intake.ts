import { dayIn } from '../../fhir/dates.js';
import type { Forms } from '../forms/read-forms.js';
import type { Identification } from '../members/identify.js';
import { coverageOn, normalId } from '../members/member.js';
import type { PolicyBook } from '../policies/policy-book.js';
import type { Settings } from '../settings/settings.js';
import { decideItems, forReview } from './apply-policies.js';
import type { Item, Rejection } from './authorization.js';
import type { AuthorizationRequest, Party, RequestedItem } from './request.js';
import type { Decider } from './revise.js';

/** The plan's rules and the time, which every decision is made under. */
export type DecisionContext = Readonly<{
  plan: Readonly<{ settings: Settings; policies: PolicyBook; forms: Pick<Forms, 'moves'> }>;
  now: Date;
}>;

export function isThisPayer({ npis, tins, otherIds }: Party, settings: Settings): boolean {
  return (
    settings.accept_any_insurer ||
    npis.some((npi) => settings.npi.includes(npi)) ||
    tins.some((tin) => settings.tin.includes(tin)) ||
    otherIds.some((id) => settings.payer_id.some((ours) => normalId(ours) === normalId(id)))
  );
}

export const WRONG_INSURER: Rejection = {
  kind: 'wrong-insurer',
  text: "The insurer's NPI, TIN or payer id is not one of this payer's.",
};

export const UNIDENTIFIED: Readonly<Record<'unknown' | 'ambiguous', Rejection>> = {
  unknown: { kind: 'unknown-member', text: 'No member has this id, name and birth date.' },
  ambiguous: {
    kind: 'ambiguous-member',
    text: "The member cannot be identified from this. Send the patient's own member id, full name and birth date.",
  },
};

const NOTHING_TO_CANCEL: Rejection = {
  kind: 'update-refused',
  text: 'No earlier request from this provider for this member matches, so nothing was cancelled.',
};

function eligibilityFault(
  { items }: AuthorizationRequest,
  found: Identification,
  { plan, now }: DecisionContext,
): Rejection | undefined {
  if (found.kind !== 'found') return UNIDENTIFIED[found.kind];
  const days = items.map(({ start }) => start ?? dayIn(plan.settings.time_zone, now));
  return days.some((day) => coverageOn(found.member, day))
    ? undefined
    : { kind: 'not-eligible', text: `The member has no coverage on ${days[0]}.` };
}

/** Why a new request (one that updates no earlier request) is rejected. Undefined if it is accepted. */
export function rejectionOf(
  request: AuthorizationRequest,
  found: Identification,
  context: DecisionContext,
): Rejection | undefined {
  const { settings } = context.plan;
  if (!isThisPayer(request.insurer, settings)) return WRONG_INSURER;
  if (request.items.every(({ cancelled }) => cancelled)) return NOTHING_TO_CANCEL;
  return settings.unknown_member === 'pend' ? undefined : eligibilityFault(request, found, context);
}

export function deciderFor(
  request: AuthorizationRequest,
  found: Identification,
  context: DecisionContext,
): Decider {
  const { settings, policies } = context.plan;
  const fault =
    settings.unknown_member === 'pend' || found.kind !== 'found'
      ? eligibilityFault(request, found, context)
      : undefined;
  const handedOff = (item: Item): Item =>
    item.decision.outcome === 'pended'
      ? { ...item, system: item.system ?? settings.review_by }
      : { ...item, system: undefined };
  const undecided = (requested: RequestedItem): Item => ({
    requested,
    decision: requested.cancelled
      ? { outcome: 'cancelled', basis: {} }
      : forReview(`${fault?.text} A reviewer will check.`),
  });
  return (items, standing) => {
    if (found.kind !== 'found' || fault) return items.map(undecided).map(handedOff);
    const today = dayIn(settings.time_zone, context.now);
    const facts = { member: found.member, evidence: request.evidence, policies, today };
    return decideItems(items, facts, standing).map(handedOff);
  };
}
