// The plan's staff in the console: their roles, what each role may do, and their sign-in sessions.

export const STAFF_ROLES = ['reviewer', 'medical-director', 'auditor', 'administrator'] as const;
export type StaffRole = (typeof STAFF_ROLES)[number];

export type Staff = Readonly<{ id: string; name: string; roles: readonly StaffRole[] }>;

const ROLES_ALLOWED = {
  read: STAFF_ROLES,
  decide: ['reviewer', 'medical-director'],
  denyMedically: ['medical-director'],
  assign: ['reviewer', 'medical-director', 'administrator'],
  inspect: ['auditor', 'administrator'],
  operate: ['administrator'],
  report: ['medical-director', 'auditor', 'administrator'],
} as const satisfies Record<string, readonly StaffRole[]>;

export type StaffAction = keyof typeof ROLES_ALLOWED;

export const may = ({ roles }: Pick<Staff, 'roles'>, permission: StaffAction): boolean =>
  ROLES_ALLOWED[permission].some((role) => roles.includes(role));
