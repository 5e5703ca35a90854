import { z } from 'zod';
import { defineOperation, type Operation } from '../http/operation.js';
import { paged } from '../http/search.js';
import { ROW_ID } from './paging.js';

const SUMMARIES = {
  metric: 'List the DTRMetricData of each call, newest first',
  error: 'List the errors that apps have reported in forms, newest first',
};

export const FORM_RECORD_OPERATIONS: readonly Operation[] = Object.entries(SUMMARIES).map(([kind, summary]) =>
  defineOperation({
    id: kind === 'metric' ? 'admin.listFormMetrics' : 'admin.listFormErrors',
    summary,
    method: 'get',
    area: 'root',
    path: `/admin/forms/${kind}s`,
    access: { roles: ['admin'], scopes: ['system/Questionnaire.s'] },
    query: z.strictObject({
      count: z.coerce.number().int().min(1).max(500).default(100),
      before: z.string().regex(ROW_ID).optional(),
    }),
    responses: { 200: '`{items, next}`' },
    async handle({ query: { count, before } }, { db, baseUrl }) {
      const select = db
        .selectFrom('form_records')
        .select(['id', 'recorded_at as at', 'client_id as clientId', 'content'])
        .where('kind', '=', kind)
        .orderBy('id', 'desc')
        .limit(count + 1);
      const [items, last] = paged(
        await (before ? select.where('id', '<', before) : select).execute(),
        count,
        ({ id }) => id,
      );
      return {
        body: { items, next: last && `${baseUrl}/admin/forms/${kind}s?count=${count}&before=${last}` },
      };
    },
  }),
);
