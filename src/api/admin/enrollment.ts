import { z } from 'zod';
import { orNotFound } from '../../fhir/outcome.js';
import type { AuditTrail } from '../../payer/access/audit.js';
import { auditEntity } from '../../payer/authorizations/authorization.js';
import { coverageAlerts, dismissAlert } from '../../payer/authorizations/coverage-alerts.js';
import { listImports, sourceAges } from '../../payer/enrollment/log.js';
import type { Database } from '../../platform/database.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { BEFORE_QUERY } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database }>;

const NO_ALERT = 'This authorization has no coverage alert.';
const query = z.strictObject({ count: BEFORE_QUERY.count });

export async function closeAlert(id: string, trail: AuditTrail, db: Database): Promise<void> {
  const { memberId } = orNotFound((await coverageAlerts(db, 1, id))[0], NO_ALERT);
  trail.note({ ...auditEntity({ id, memberId: memberId ?? undefined }), detail: 'coverage alert closed' });
  await trail.commit([dismissAlert(db, id)]);
}

const imports: Operation<Deps> = defineOperation({
  id: 'admin.listImports',
  summary: "List the roster's imports, newest first, with the progress of those that run",
  route: 'GET /admin/imports',
  access: { roles: ['admin'], scopes: ['system/Patient.s'] },
  query,
  responses: { 200: '`{items, sources}`' },
  handle: async (call, { db }) => ({
    body: { items: await listImports(db, call.query.count), sources: await sourceAges(db) },
  }),
});

const alerts: Operation<Deps> = defineOperation({
  id: 'admin.listCoverageAlerts',
  summary: 'List the authorizations that lost coverage to an import, oldest first',
  route: 'GET /admin/coverage-alerts',
  access: { roles: ['admin'], scopes: ['system/ClaimResponse.s'] },
  query,
  responses: { 200: '`{items}`' },
  async handle({ query: { count }, trail }, { db }) {
    const items = await coverageAlerts(db, count);
    for (const { memberId } of items) if (memberId) trail.note({ memberId });
    return { body: { items } };
  },
});

const close: Operation<Deps> = defineOperation({
  id: 'admin.closeCoverageAlert',
  summary: 'Record that staff have dealt with a coverage alert',
  route: 'DELETE /admin/coverage-alerts/{preAuthRef}',
  access: { roles: ['admin'], scopes: ['system/ClaimResponse.u'] },
  responses: { 200: '`{preAuthRef}`', 404: NO_ALERT },
  async handle({ params: { preAuthRef = '' }, trail }, { db }) {
    await closeAlert(preAuthRef, trail, db);
    return { body: { preAuthRef } };
  },
});

export const ENROLLMENT_OPERATIONS: readonly Operation<Deps>[] = [imports, alerts, close];
