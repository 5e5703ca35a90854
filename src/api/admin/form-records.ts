import { z } from 'zod';
import type { Database } from '../../platform/database.js';
import { bytesOf, readSized } from '../../platform/sized-rows.js';
import { type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { adminPage, BEFORE_QUERY } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database }>;

const SUMMARIES = {
  metric: 'List the DTRMetricData of each call, newest first',
  error: 'List the errors that apps have reported in forms, newest first',
};

export const FORM_RECORD_OPERATIONS: readonly Operation<Deps>[] = Object.entries(SUMMARIES).map(
  ([kind, summary]) =>
    defineOperation({
      id: kind === 'metric' ? 'admin.listFormMetrics' : 'admin.listFormErrors',
      summary,
      route: `GET /admin/forms/${kind}s`,
      access: { roles: ['admin'], scopes: ['system/Questionnaire.s'] },
      query: z.strictObject(BEFORE_QUERY),
      responses: { 200: '`{items, next}`' },
      async handle({ query: { count, before } }, deps) {
        const { db } = deps;
        const select = db
          .selectFrom('form_records')
          .select(['id', bytesOf('content').as('bytes')])
          .where('kind', '=', kind)
          .orderBy('id', 'desc')
          .limit(count + 1);
        const sized = await (before ? select.where('id', '<', before) : select).execute();
        const records = readSized(sized, (ids) =>
          db
            .selectFrom('form_records')
            .select(['id', 'recorded_at as at', 'client_id as clientId', 'content'])
            .where('id', 'in', ids)
            .execute(),
        );
        const [items, next] = await adminPage(records, { count }, `/admin/forms/${kind}s`, deps, 'before');
        return { body: { items, next } };
      },
    }),
);
