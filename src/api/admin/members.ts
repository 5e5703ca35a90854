import { z } from 'zod';
import { objectOf } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { MISSES } from '../../payer/members/match.js';
import { type Member, normalId } from '../../payer/members/member.js';
import { OBSTACLES } from '../../payer/sharing/consent.js';
import { readFlags, writeFlags } from '../../payer/sharing/flags.js';
import { OUTCOMES } from '../../payer/sharing/matcher.js';
import { storable } from '../../platform/database.js';
import { jsonInput } from '../http/body.js';
import { type Call, defineOperation, type Operation } from '../http/operation.js';
import { paged } from '../http/search.js';
import type { Services } from '../services.js';

const NOT_FOUND = 'No member has this id.';
const CAUSES: Readonly<Record<string, string>> = { ...MISSES, ...OBSTACLES };

async function memberOf({ params, trail }: Call<unknown, undefined>, { members }: Services): Promise<Member> {
  const memberId = normalId(params.memberId ?? '');
  const member = (await members.households([memberId])).find((person) => person.memberId === memberId);
  if (!member) throw Refusal.of(404, 'not-found', NOT_FOUND);
  trail.note({ memberId });
  return member;
}

async function describe(member: Member, { db, links }: Services): Promise<object> {
  const matchedBy = await db
    .selectFrom('member_links')
    .select(['client_id as clientId', 'permission', 'linked_coverage as linkedCoverage'])
    .where('member_id', '=', member.memberId)
    .orderBy('client_id')
    .execute();
  return {
    ...member,
    patientId: links.patientId(member.memberId),
    flags: (await readFlags(db, [member]))(member),
    matchedBy,
  };
}

const read = defineOperation({
  id: 'admin.readMember',
  summary: 'Show a member, with coverages, flags and those who have matched them',
  method: 'get',
  area: 'root',
  path: '/admin/members/{memberId}',
  access: { roles: ['admin'], scopes: ['system/Patient.r'] },
  responses: { 200: 'The member.', 404: NOT_FOUND },
  handle: async (call, services) => ({ body: await describe(await memberOf(call, services), services) }),
});

const flag = z.boolean().optional();

const setFlags = defineOperation({
  id: 'admin.setMemberFlags',
  summary: "Record a member's opt-outs, or that their data is sensitive",
  method: 'patch',
  area: 'root',
  path: '/admin/members/{memberId}/flags',
  access: { roles: ['admin'], scopes: ['system/Patient.u'] },
  input: jsonInput(z.strictObject({ providerOptOut: flag, payerOptOut: flag, sensitive: flag }), 'small'),
  responses: { 200: 'The member.', 404: NOT_FOUND },
  async handle(call, services) {
    const member = await memberOf(call, services);
    call.trail.note({ memberId: member.memberId, detail: JSON.stringify(call.body) });
    await call.trail.commit(writeFlags(services.db, member.memberId, call.body));
    return { body: await describe(member, services) };
  },
});

const text = z.string().min(1).max(200).transform(storable).optional();

const matches = defineOperation({
  id: 'admin.listMatches',
  summary: 'List attempts at a member match, newest first, with why each failed',
  method: 'get',
  area: 'root',
  path: '/admin/matches',
  access: { roles: ['admin'], scopes: ['system/Patient.s'] },
  query: z.strictObject({
    outcome: z.enum([...OUTCOMES, 'failed']).optional(),
    client: text,
    member: text,
    request: text,
    count: z.coerce.number().int().min(1).max(500).default(100),
    before: z
      .string()
      .regex(/^\d{1,18}$/)
      .optional(),
  }),
  responses: { 200: '`{items, next}`' },
  async handle({ query, request, trail }, { db, baseUrl }) {
    const { outcome, client, member, count, before } = query;
    let select = db
      .selectFrom('match_attempts')
      .selectAll()
      .orderBy('id', 'desc')
      .limit(count + 1);
    if (outcome)
      select =
        outcome === 'failed'
          ? select.where('outcome', '<>', 'matched')
          : select.where('outcome', '=', outcome);
    if (client) select = select.where('client_id', '=', client);
    if (member) select = select.where('member_id', '=', normalId(member));
    if (query.request) select = select.where('request_id', '=', query.request);
    if (before) select = select.where('id', '<', before);
    const [page, last] = paged(await select.execute(), count, ({ id }) => id);
    for (const memberId of new Set(page.flatMap(({ member_id }) => member_id ?? [])))
      trail.note({ memberId });
    const next = new URL(baseUrl + request.url);
    next.searchParams.set('before', last ?? '');
    const items = page.map((row) => ({
      id: row.id,
      at: row.recorded_at,
      requestId: row.request_id,
      clientId: row.client_id,
      outcome: row.outcome,
      cause: row.cause ?? undefined,
      explanation: CAUSES[row.cause ?? ''],
      memberId: row.member_id ?? undefined,
      ...objectOf(row.details),
    }));
    return { body: { items, next: last && next.href } };
  },
});

export const MEMBER_OPERATIONS: readonly Operation[] = [read, setFlags, matches];
