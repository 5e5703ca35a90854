import { Refusal } from '../../fhir/outcome.js';
import type { StaffSessions } from '../../payer/staff/sessions.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';

type Deps = CommonDeps & Readonly<{ staffSessions: StaffSessions }>;

const NOT_FOUND = 'Nobody with this id has signed in.';

const list: Operation<Deps> = defineOperation({
  id: 'admin.listStaff',
  summary: 'Everyone who has signed in to the console, with how many sessions each has open',
  route: 'GET /admin/staff',
  access: { roles: ['admin'], scopes: ['system/Practitioner.s'] },
  responses: { 200: '`{items}`' },
  handle: async ({ receivedAt }, { staffSessions }) => ({
    body: { items: await staffSessions.list(receivedAt) },
  }),
});

const endSessions: Operation<Deps> = defineOperation({
  id: 'admin.endStaffSessions',
  summary: "End all of one person's console sessions",
  route: 'DELETE /admin/staff/{staffId}/sessions',
  access: { roles: ['admin'], scopes: ['system/Practitioner.u'] },
  responses: { 204: 'They are ended.', 404: NOT_FOUND },
  async handle({ params: { staffId = '' }, trail, receivedAt }, { staffSessions }) {
    if ((await staffSessions.list(receivedAt, staffId)).length === 0) throw Refusal.notFound(NOT_FOUND);
    await staffSessions.endAll(staffId, trail);
    return { status: 204 };
  },
});

export const STAFF_OPERATIONS: readonly Operation<Deps>[] = [list, endSessions];
