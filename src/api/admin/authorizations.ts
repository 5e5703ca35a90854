import { z } from 'zod';
import { Refusal } from '../../fhir/outcome.js';
import {
  type Authorization,
  STATUSES,
  statusOf,
  touching,
} from '../../payer/authorizations/authorization.js';
import { storable } from '../../platform/database.js';
import { defineOperation } from '../http/operation.js';

function present(authorization: Authorization): object {
  const { id, items, ...rest } = authorization;
  return {
    preAuthRef: id,
    status: statusOf(authorization),
    ...rest,
    items: items.map(({ requested: { sequence, ...requested }, plan, decision }) => ({
      sequence,
      ...decision,
      plan,
      requested,
    })),
  };
}

export const listAuthorizations = defineOperation({
  id: 'admin.listAuthorizations',
  summary: 'List authorizations, oldest first',
  method: 'get',
  area: 'root',
  path: '/admin/authorizations',
  access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.s'] },
  query: z.strictObject({
    status: z.enum(STATUSES).optional(),
    count: z.coerce.number().int().min(1).max(500).default(100),
    after: z.string().regex(/^\w+$/).optional(),
  }),
  responses: { 200: '`{items, next}`. `next` is the URL of the following page, when there is one.' },
  async handle({ query, trail }, { authorizations, baseUrl }) {
    const found = await authorizations.list({ ...query, count: query.count + 1 });
    const page = found.slice(0, query.count);
    for (const authorization of page) trail.note(touching(authorization));
    const following = new URLSearchParams({
      ...query,
      count: String(query.count),
      after: page.at(-1)?.id ?? '',
    });
    return {
      body: {
        items: page.map(present),
        next: found.length > page.length ? `${baseUrl}/admin/authorizations?${following}` : undefined,
      },
    };
  },
});

export const readAuthorization = defineOperation({
  id: 'admin.readAuthorization',
  summary: 'One authorization, with the policy and criteria behind each decision',
  method: 'get',
  area: 'root',
  path: '/admin/authorizations/{preAuthRef}',
  access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.r'] },
  responses: {
    200: 'The authorization, and the warnings on its requests.',
    404: 'No authorization has this reference.',
  },
  async handle({ params, trail }, { authorizations }) {
    const authorization = await authorizations.find(storable(params.preAuthRef ?? ''));
    if (!authorization) throw Refusal.of(404, 'not-found', 'No authorization has this reference.');
    trail.note(touching(authorization));
    return { body: { ...present(authorization), warnings: await authorizations.warnings(authorization.id) } };
  },
});
