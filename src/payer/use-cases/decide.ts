import type { AuditTrail } from '../access/audit.js';
import { isRefused, type Refused } from '../access/refused.js';
import type { Authorization, Decision } from '../authorizations/authorization.js';
import { type AuthorizationEvent, nextVersion } from '../authorizations/lifecycle.js';
import type { Plan } from '../plan.js';
import { may, type Staff } from '../staff/roles.js';
import { sequencesOf } from '../um/systems.js';
import { noteIfRefused, type RecordDeps, recordChange } from './record.js';

type Deps = RecordDeps & Readonly<{ plan: Plan; now(): Date }>;

export type Review = Readonly<{
  /** The `preAuthRef`. */
  id: string;
  /** The event, or a function that makes it from the authorization once that is locked. */
  event: AuthorizationEvent | ((current: Authorization) => AuthorizationEvent | Refused);
  /** The UM systems that the review comes from. They may name their own items only, and are not told of the result. */
  systems?: readonly string[];
  /** The staff member who made the review, whose role must allow it, with the version that they had open. */
  staff?: Staff & Readonly<{ openedVersion: number }>;
}>;

const itemsIn = (event: AuthorizationEvent): readonly Readonly<{ sequence: number }>[] =>
  event.kind === 'decide' ? event.decisions : event.kind === 'appeal' ? event.appeals : [];

const isMedical = (decision: Decision | undefined): boolean =>
  decision !== undefined && 'reason' in decision && decision.reason.kind === 'not-necessary';

/** Whether a version refuses care on medical grounds, wholly or in part, or upholds such a refusal. */
function needsDirector(event: AuthorizationEvent, next: Authorization): boolean {
  return itemsIn(event).some(({ sequence }) =>
    isMedical(next.items.find(({ requested }) => requested.sequence === sequence)?.decision),
  );
}

/** Whether this person would uphold a refusal that they made (42 CFR 422.590(h)(1), 438.406(b)(2)). */
function upholdsOwnRefusal(event: AuthorizationEvent, current: Authorization, staff: Staff): boolean {
  const isTheirs = (sequence: number): boolean => {
    const { reviewer } =
      current.items.find(({ requested }) => requested.sequence === sequence)?.decision.basis ?? {};
    // A decision that came through the API has only a name.
    return reviewer?.staffId ? reviewer.staffId === staff.id : reviewer?.name === staff.name;
  };
  const appeals = event.kind === 'appeal' ? event.appeals : [];
  return appeals.some(({ sequence, outcome }) => outcome === 'upheld' && isTheirs(sequence));
}

/** Whether a decision gives less than was asked, without both its grounds and a reason. */
function lacksReason(event: AuthorizationEvent, { items }: Authorization): boolean {
  return (event.kind === 'decide' ? event.decisions : []).some(({ sequence, ground, reason }) => {
    const outcome = items.find(({ requested }) => requested.sequence === sequence)?.decision.outcome;
    return (outcome === 'denied' || outcome === 'modified') && !(ground && reason);
  });
}

const REFUSALS = {
  changed: { refused: 'conflict', text: 'The case changed after you opened it. This is how it stands now.' },
  ownDecision: {
    refused: 'forbidden',
    text: 'You made this decision, so someone who took no part in it must uphold it. Assign the case to them.',
  },
  director: {
    refused: 'forbidden',
    text: 'Only a medical director may refuse care on medical grounds. Assign the case to one.',
  },
  reason: { refused: 'incomplete', text: 'This is less than was asked, so it needs grounds and a reason.' },
} as const;

function reviewedVersion(
  current: Authorization,
  review: Review,
  { plan, now }: Deps,
  trail: AuditTrail,
): Authorization | Refused {
  const { systems, staff } = review;
  const event = typeof review.event === 'function' ? review.event(current) : review.event;
  if (isRefused(event)) return noteIfRefused(event, current, trail);
  const own = systems && sequencesOf(current, systems);
  const foreign = own && itemsIn(event).find(({ sequence }) => !own.includes(sequence));
  if (foreign) return { refused: 'invalid', text: `This request has no item ${foreign.sequence}.` };
  if (staff && staff.openedVersion !== current.version) return REFUSALS.changed;
  if (staff && upholdsOwnRefusal(event, current, staff)) return REFUSALS.ownDecision;
  const next = nextVersion(current, event, { plan, now: now() });
  if (!staff || isRefused(next)) return noteIfRefused(next, current, trail);
  if (needsDirector(event, next) && !may(staff, 'denyMedically')) return REFUSALS.director;
  return lacksReason(event, next) ? REFUSALS.reason : next;
}

/** Records what a reviewer or a UM system did: a decision, an appeal's outcome, an extension or an upgrade. */
export async function decide(
  deps: Deps,
  review: Review,
  trail: AuditTrail,
): Promise<Authorization | Refused> {
  const step = async (current: Authorization) => reviewedVersion(current, review, deps, trail);
  const result = await recordChange(deps, review.id, step, { from: review.systems }, trail);
  return isRefused(result) ? result : result.authorization;
}
