import type { AuditEvent, AuditEventEntity } from '@medplum/fhirtypes';
import { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { hl7 } from '../../fhir/systems.js';
import { type AuditRow, searchAudit } from '../../payer/access/audit.js';
import { normalId } from '../../payer/members/member.js';
import type { Database } from '../../platform/database.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { pageOf, param, searchQuery, searchset } from '../http/search.js';
import { ROW_ID } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database }>;

const STATUSES = { 0: [0, 399], 4: [400, 499], 8: [500, 599] } as const;

function toAuditEvent(row: AuditRow, { baseUrl }: Deps): AuditEvent {
  const ours = (kind: string, value: string) => ({
    identifier: { system: `${baseUrl}/identifiers/${kind}`, value },
  });
  const entities = present<AuditEventEntity>([
    row.member_id && {
      what: { type: 'Patient', ...ours('member-id', row.member_id) },
      role: { system: hl7('object-role'), code: '1' },
    },
    row.entity && { what: ours('record', row.entity), role: { system: hl7('object-role'), code: '4' } },
    { what: ours('request-id', row.request_id) },
    row.call_id && { what: ours('call-id', row.call_id) },
  ]);
  return {
    resourceType: 'AuditEvent',
    id: row.id,
    type: { system: hl7('audit-event-type'), code: 'rest' },
    subtype: [{ system: `${baseUrl}/identifiers/operation`, code: row.operation }],
    action: row.action as AuditEvent['action'],
    recorded: row.recorded_at.toISOString(),
    outcome: row.status < 400 ? '0' : row.status < 500 ? '4' : '8',
    outcomeDesc: present([String(row.status), row.detail]).join(': '),
    agent: [
      {
        who: row.client_id ? ours('client-id', row.client_id) : undefined,
        requestor: true,
        network: row.address ? { address: row.address, type: '2' } : undefined,
      },
    ],
    source: { observer: { display: 'payer-facade' } },
    entity: nonEmpty(entities),
  };
}

const search: Operation<Deps> = defineOperation({
  id: 'admin.searchAudit',
  summary: 'Search the audit trail, newest first',
  route: 'GET [base]/AuditEvent',
  access: { roles: ['admin'], scopes: ['system/AuditEvent.s'] },
  query: searchQuery({
    date: param.date,
    patient: param.reference,
    'patient.identifier': param.token,
    'patient:identifier': param.token,
    agent: param.reference,
    'agent:identifier': param.token,
    entity: z.string().optional().describe('reference'),
    subtype: param.token,
    outcome: z.enum(['0', '4', '8']).optional().describe('token'),
  }),
  capability: { resource: 'AuditEvent', interaction: 'search-type' },
  responses: { 200: 'A searchset of AuditEvents.' },
  async handle(call, deps) {
    const { query, trail } = call;
    if (query._cursor && !ROW_ID.test(query._cursor))
      throw Refusal.invalid('The parameter _cursor is not one that this server gave.');
    const member = query.patient ?? query['patient.identifier'] ?? query['patient:identifier'];
    const rows = await searchAudit(deps.db, {
      ...query.date,
      memberId: member && normalId(member),
      clientId: query.agent ?? query['agent:identifier'],
      entity: query.entity,
      operation: query.subtype,
      statuses: query.outcome && STATUSES[query.outcome],
      before: query._cursor,
      count: query._count + 1,
    });
    const [page, next] = await pageOf(rows, query._count, deps, ({ id }) => id);
    for (const memberId of new Set(present(page.map(({ member_id }) => member_id)))) trail.note({ memberId });
    const events = page.map((row) => toAuditEvent(row, deps));
    return { body: searchset(call, events, next) };
  },
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readAudit',
  summary: 'One entry of the audit trail',
  route: 'GET [base]/AuditEvent/{id}',
  access: { roles: ['admin'], scopes: ['system/AuditEvent.r'] },
  capability: { resource: 'AuditEvent', interaction: 'read' },
  responses: { 200: 'An AuditEvent.', 404: 'No entry has this id.' },
  async handle({ params: { id = '' }, trail }, deps) {
    const [row] = ROW_ID.test(id) ? await searchAudit(deps.db, { id, count: 1 }) : [];
    if (!row) throw Refusal.notFound('No AuditEvent has this id.');
    trail.note({ memberId: row.member_id ?? undefined, entity: `AuditEvent/${id}` });
    return { body: toAuditEvent(row, deps) };
  },
});

export const AUDIT_OPERATIONS: readonly Operation<Deps>[] = [search, read];
