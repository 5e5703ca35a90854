import { z } from 'zod';
import { FHIR_JSON } from '../../fhir/json.js';
import { orNotFound } from '../../fhir/outcome.js';
import { type Estimates, type StoredEstimate, summarizeEstimate } from '../../payer/estimates/estimates.js';
import { normalId } from '../../payer/members/member.js';
import { downloadBytes } from '../http/download.js';
import {
  type Call,
  type CommonDeps,
  defineOperation,
  type Exchange,
  type Operation,
} from '../http/operation.js';
import { systemsOf } from './authorizations.js';
import { adminPage, pageQuery } from './paging.js';

type Deps = CommonDeps & Readonly<{ estimates: Estimates }>;

const NOT_FOUND = 'No estimate has this id.';

/** Of the plan's systems, only the one that delivers estimates to members may see estimates. */
function maySee({ caller }: Exchange, { plan }: Deps): boolean {
  const systems = systemsOf(caller);
  return systems === 'any' || systems.includes(plan.settings.estimates.deliver_to ?? '');
}

async function requested(call: Call<unknown, unknown>, deps: Deps): Promise<StoredEstimate> {
  const found = maySee(call, deps) ? await deps.estimates.find(call.params.id ?? '') : undefined;
  const stored = orNotFound(found, NOT_FOUND);
  call.trail.note({ memberId: stored.member_id, entity: `Bundle/${stored.id}` });
  return stored;
}

const list: Operation<Deps> = defineOperation({
  id: 'admin.listEstimates',
  summary: 'List advanced explanations of benefits, newest first',
  route: 'GET /admin/estimates',
  access: { roles: ['admin', 'um'], scopes: ['system/ExplanationOfBenefit.s'] },
  query: z.strictObject({ memberId: z.string().max(100).optional(), ...pageQuery(/^[0-9a-f-]{36}$/) }),
  responses: { 200: '`{items, next}`' },
  async handle(call, deps) {
    const { query } = call;
    const search = { ...query, memberId: query.memberId && normalId(query.memberId), count: query.count + 1 };
    const found = maySee(call, deps) ? await deps.estimates.search(search) : [];
    const [page, next] = await adminPage(found, query, '/admin/estimates', deps);
    for (const { id, member_id } of page) call.trail.note({ memberId: member_id, entity: `Bundle/${id}` });
    return { body: { items: page.map((stored) => summarizeEstimate(stored, deps.baseUrl)), next } };
  },
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readEstimate',
  summary: 'One advanced explanation of benefits, as the provider got it',
  route: 'GET /admin/estimates/{id}',
  access: { roles: ['admin', 'um'], scopes: ['system/ExplanationOfBenefit.r'] },
  responses: { 200: 'The FHIR Bundle.', 404: NOT_FOUND },
  handle: async (call, deps) => ({
    headers: { 'Content-Type': FHIR_JSON },
    body: (await requested(call, deps)).bundle,
  }),
});

const readPdf: Operation<Deps> = defineOperation({
  id: 'admin.readEstimatePdf',
  summary: "The member's page",
  route: 'GET /admin/estimates/{id}/pdf',
  access: { roles: ['admin', 'um'], scopes: ['system/ExplanationOfBenefit.r'] },
  responses: { 200: 'The PDF, as a download.', 404: NOT_FOUND },
  async handle(call, deps) {
    const { pdf } = await requested(call, deps);
    return downloadBytes(pdf, 'cost-estimate', 'application/pdf');
  },
});

export const ADMIN_ESTIMATE_OPERATIONS: readonly Operation<Deps>[] = [list, read, readPdf];
