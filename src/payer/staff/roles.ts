import type { Authorization, Decision } from '../authorizations/authorization.js';
import type { Event } from '../authorizations/lifecycle.js';

export const STAFF_ROLES = ['reviewer', 'medical-director', 'auditor', 'administrator'] as const;
export type StaffRole = (typeof STAFF_ROLES)[number];

export type Staff = Readonly<{ id: string; name: string; roles: readonly StaffRole[] }>;

const HOLDERS = {
  read: STAFF_ROLES,
  decide: ['reviewer', 'medical-director'],
  judge: ['medical-director'],
  assign: ['reviewer', 'medical-director', 'administrator'],
  inspect: ['auditor', 'administrator'],
  operate: ['administrator'],
  report: ['medical-director', 'auditor', 'administrator'],
} as const satisfies Record<string, readonly StaffRole[]>;

export type Permission = keyof typeof HOLDERS;

export const may = ({ roles }: Pick<Staff, 'roles'>, permission: Permission): boolean =>
  HOLDERS[permission].some((role) => roles.includes(role));

const isMedical = (decision: Decision | undefined): boolean =>
  decision !== undefined && 'reason' in decision && decision.reason.kind === 'not-necessary';

/** Whether a version refuses care on medical grounds, wholly or in part, or upholds such a refusal. */
export function needsDirector(event: Event, next: Authorization): boolean {
  const sequences = event.kind === 'decide' ? event.rulings : event.kind === 'appeal' ? event.hearings : [];
  return sequences.some(({ sequence }) =>
    isMedical(next.items.find(({ requested }) => requested.sequence === sequence)?.decision),
  );
}

/** Whether this person would uphold a refusal that they made (42 CFR 422.590(h)(1), 438.406(b)(2)). */
export function upholdsOwnRefusal(event: Event, current: Authorization, staff: Staff): boolean {
  const isTheirs = (sequence: number): boolean => {
    const { reviewer } =
      current.items.find(({ requested }) => requested.sequence === sequence)?.decision.basis ?? {};
    // A decision that came through the API has only a name.
    return reviewer?.staffId ? reviewer.staffId === staff.id : reviewer?.name === staff.name;
  };
  const hearings = event.kind === 'appeal' ? event.hearings : [];
  return hearings.some(({ sequence, outcome }) => outcome === 'upheld' && isTheirs(sequence));
}
