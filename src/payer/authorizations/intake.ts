import { dayIn } from '../../fhir/dates.js';
import type { Identification } from '../members/identify.js';
import { coverageOn, normalId } from '../members/member.js';
import type { Plan } from '../plan/plan.js';
import type { Settings } from '../plan/settings.js';
import type { Authorization, Rejection } from './authorization.js';
import { decideItems, forReview } from './decide.js';
import type { AuthorizationRequest, Party } from './request.js';

export type Arrival = Readonly<{ id: string; clientId: string; now: Date }>;

export function isThisPayer({ npis, tins, otherIds }: Party, settings: Settings): boolean {
  return (
    settings.accept_any_insurer ||
    npis.some((npi) => settings.npi.includes(npi)) ||
    tins.some((tin) => settings.tin.includes(tin)) ||
    otherIds.some((id) => settings.payer_id.some((ours) => normalId(ours) === normalId(id)))
  );
}

const WRONG_INSURER: Rejection = {
  kind: 'wrong-insurer',
  text: "The insurer's NPI, TIN or payer id is not one of this payer's.",
};

const UNIDENTIFIED: Readonly<Record<'unknown' | 'ambiguous', Rejection>> = {
  unknown: { kind: 'unknown-member', text: 'No member has this id, name and birth date.' },
  ambiguous: {
    kind: 'ambiguous-member',
    text: "The member cannot be identified from this. Send the patient's own member id, full name and birth date.",
  },
};

/** The first version of the authorization that answers a request. Pure: the member is found beforehand. */
export function admit(
  request: AuthorizationRequest,
  found: Identification,
  plan: Pick<Plan, 'settings' | 'policies'>,
  { id, clientId, now }: Arrival,
): Authorization {
  const { settings, policies } = plan;
  const at = now.toISOString();
  const today = dayIn(settings.time_zone, now);
  const start = {
    id,
    version: 1,
    clientId,
    receivedAt: at,
    changedAt: at,
    provider: request.provider,
    urgent: request.urgent,
  };
  if (!isThisPayer(request.insurer, settings)) return { ...start, items: [], rejection: WRONG_INSURER };

  const turnAway = (rejection: Rejection, memberId?: string): Authorization =>
    settings.unknown_member === 'pend'
      ? {
          ...start,
          memberId,
          items: request.items.map((requested) => ({
            requested,
            decision: forReview(`${rejection.text} A reviewer will check.`),
          })),
        }
      : { ...start, memberId, items: [], rejection };
  if (found.kind !== 'found') return turnAway(UNIDENTIFIED[found.kind]);

  const { member } = found;
  const days = request.items.map((item) => item.start ?? today);
  if (!days.some((day) => coverageOn(member, day)))
    return turnAway(
      { kind: 'not-eligible', text: `The member has no coverage on ${days[0]}.` },
      member.memberId,
    );
  const items = decideItems(request.items, { member, evidence: request.evidence, policies, today });
  return { ...start, memberId: member.memberId, items };
}
