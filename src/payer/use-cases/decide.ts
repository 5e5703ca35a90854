import type { AuditTrail } from '../access/audit.js';
import { conflict, isRefused, type Refused } from '../access/refused.js';
import type { Authorization } from '../authorizations/authorization.js';
import type { DecisionContext } from '../authorizations/intake.js';
import { type AuthorizationEvent, nextVersion } from '../authorizations/lifecycle.js';
import { memberOf } from '../authorizations/member-of.js';
import { itemsNamed } from '../authorizations/review-events.js';
import type { AuthorizationStore } from '../authorizations/store.js';
import { refusalOfReason, refusalOfStaff } from '../authorizations/who-may-decide.js';
import type { MemberSource } from '../members/member.js';
import type { Plan } from '../plan.js';
import type { Staff } from '../staff/roles.js';
import { sequencesOf } from '../um/systems.js';
import { noteIfRefused, type RecordDeps, recordChange } from './record.js';

type Deps = RecordDeps &
  Readonly<{ plan: Plan; members: MemberSource; authorizations: AuthorizationStore; now(): Date }>;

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

const CHANGED = conflict('The case changed after you opened it. This is how it stands now.');

function reviewedVersion(
  current: Authorization,
  review: Review,
  context: DecisionContext,
  trail: AuditTrail,
): Authorization | Refused {
  const { systems, staff } = review;
  const event = typeof review.event === 'function' ? review.event(current) : review.event;
  if (isRefused(event)) return noteIfRefused(event, current, trail);
  const own = systems && sequencesOf(current, systems);
  const foreign =
    own && 'reviewer' in event && itemsNamed(event).find(({ sequence }) => !own.includes(sequence));
  if (foreign) return { refused: 'invalid', text: `This request has no item ${foreign.sequence}.` };
  if (staff && staff.openedVersion !== current.version) return CHANGED;
  const next = nextVersion(current, event, context);
  if (!staff || isRefused(next) || !('reviewer' in event)) return noteIfRefused(next, current, trail);
  return refusalOfStaff(staff, event, current, next, context) ?? refusalOfReason(event, next) ?? next;
}

/** Whether an event needs the member's coverage or age. The others work while the member source is down. */
function needsMember({ event, staff }: Review): boolean {
  if (typeof event === 'function') return true;
  if (event.kind === 'decide')
    return event.decisions.some(({ outcome }) => staff || outcome === 'approved' || outcome === 'modified');
  return event.kind === 'appeal' || (event.kind === 'correct' && event.correction === 'redated');
}

/** Records what a reviewer or a UM system did: a decision, an appeal, a correction, an extension or an upgrade. */
export async function decide(
  deps: Deps,
  review: Review,
  trail: AuditTrail,
): Promise<Authorization | Refused> {
  const { plan, members, authorizations, now } = deps;
  // The member is found before the transaction: a live member source is slow, and the roster needs its own connection.
  const stored = needsMember(review) ? await authorizations.find(review.id) : undefined;
  const member = stored && (await memberOf(members, stored));
  const step = async (current: Authorization) =>
    reviewedVersion(current, review, { plan, member, now: now() }, trail);
  const result = await recordChange(deps, review.id, step, { from: review.systems }, trail);
  return isRefused(result) ? result : result.authorization;
}
