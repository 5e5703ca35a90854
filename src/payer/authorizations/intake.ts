import { dayIn, overlap } from '../../fhir/dates.js';
import type { Forms } from '../forms/read-forms.js';
import type { Identification } from '../members/identify.js';
import { type Member, normalId } from '../members/member.js';
import type { Settings } from '../settings/settings.js';
import { decideItems } from './apply-policies.js';
import { type Authorization, forReview, type Item, type Rejection } from './authorization.js';
import { withFormOf } from './by-form.js';
import { NO_RECORDS, type PlanRules, type Records } from './case.js';
import { type AuthorizationRequest, type Party, type RequestedItem, spanAsked } from './request.js';
import type { Decider } from './revise.js';

/** The plan's rules and the time, which every decision is made under. */
export type DecisionContext = Readonly<{
  plan: PlanRules & Readonly<{ forms: Pick<Forms, 'moves'> }>;
  now: Date;
  /** For an event that rules decide. */
  records?: Records;
  /** For a reviewer's approval, which must lie within this member's coverage. */
  member?: Member;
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
  const spans = items.map((item) => spanAsked(item, dayIn(plan.settings.time_zone, now)));
  return spans.some((span) =>
    found.member.coverages.some(({ start, end }) => overlap(span, { start, end: end ?? span.end })),
  )
    ? undefined
    : { kind: 'not-eligible', text: `The member has no coverage on ${spans[0]?.start}.` };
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
  current?: Authorization,
): Decider {
  const { plan, records = NO_RECORDS } = context;
  const { settings } = plan;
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
  return (items, kept) => {
    if (found.kind !== 'found' || fault) return items.map(undecided).map(handedOff);
    const today = dayIn(settings.time_zone, context.now);
    const { enrollment, provider } = request;
    const evidence = withFormOf(current, request.evidence);
    const facts = { plan, member: found.member, enrollment, provider, records, today };
    return decideItems(items, evidence, facts, { kept, earlier: current?.items }).map(handedOff);
  };
}
