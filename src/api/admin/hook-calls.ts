import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import type { CoverageAssertions } from '../../payer/coverage-info/assertions.js';
import { hookCalls } from '../../payer/coverage-info/hook-calls.js';
import type { Database } from '../../platform/database.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { adminPage, pageQuery, ROW_ID } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database; assertions: CoverageAssertions }>;

const list: Operation<Deps> = defineOperation({
  id: 'admin.listHookCalls',
  summary: 'List hook calls with their CRDMetricData, oldest first',
  route: 'GET /admin/hook-calls',
  access: { roles: ['admin'], scopes: ['system/Coverage.s'] },
  query: z.strictObject(pageQuery(ROW_ID)),
  responses: { 200: '`{items, next}`' },
  async handle({ query }, deps) {
    const found = hookCalls(deps.db, { ...query, count: query.count + 1 });
    const [items, next] = await adminPage(found, query, '/admin/hook-calls', deps);
    return { body: { items, next } };
  },
});

const read: Operation<Deps> = defineOperation({
  id: 'admin.readHookCall',
  summary: "One hook call's context and response",
  route: 'GET /admin/hook-calls/{id}',
  access: { roles: ['admin'], scopes: ['system/Coverage.r'] },
  responses: { 200: 'The call.', 404: 'No call has this id.' },
  async handle({ params: { id = '' }, trail }, { db }) {
    const row = ROW_ID.test(id)
      ? await db
          .selectFrom('hook_calls')
          .select(['request', 'response'])
          .where('id', '=', id)
          .executeTakeFirst()
      : undefined;
    if (!row) throw Refusal.notFound('No call has this id.');
    trail.note({ entity: `HookCall/${id}` });
    return { body: `{"request":${JSON.stringify(row.request)},"response":${row.response}}` };
  },
});

const assertion: Operation<Deps> = defineOperation({
  id: 'admin.readAssertion',
  summary: 'What was asserted under a coverage-assertion-id',
  route: 'GET /admin/assertions/{id}',
  access: { roles: ['admin'], scopes: ['system/Coverage.r'] },
  responses: { 200: 'The assertion.', 404: 'None has this id.' },
  async handle({ params: { id = '' }, trail }, { assertions }) {
    const [given] = await assertions.find([id]);
    if (!given) throw Refusal.notFound('No assertion has this id.');
    trail.note({ memberId: given.memberId, entity: `Assertion/${id}` });
    return { body: given };
  },
});

export const HOOK_CALL_OPERATIONS: readonly Operation<Deps>[] = [list, read, assertion];
