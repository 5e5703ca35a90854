import { z } from 'zod';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { type Member, type MemberSource, memberById, normalId } from '../../payer/members/member.js';
import { searchAttempts } from '../../payer/sharing/attempts.js';
import { readFlags, writeFlags } from '../../payer/sharing/flags.js';
import type { MemberLinks } from '../../payer/sharing/links.js';
import { MATCH_OUTCOMES } from '../../payer/use-cases/match.js';
import { type Database, storable } from '../../platform/database.js';
import { jsonInput } from '../http/body.js';
import { type Call, type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { pageOf } from '../http/search.js';
import { BEFORE_QUERY } from './paging.js';

type Deps = CommonDeps & Readonly<{ db: Database; links: MemberLinks; members: MemberSource }>;

const NOT_FOUND = 'No member has this id.';

async function memberOf({ params, trail }: Call<unknown, undefined>, { members }: Deps): Promise<Member> {
  const memberId = normalId(params.memberId ?? '');
  const member = orNotFound(await memberById(members, memberId), NOT_FOUND);
  trail.note({ memberId });
  return member;
}

const matchesOf = ({ memberId }: Member, { db }: Deps) =>
  db
    .selectFrom('member_links')
    .select(['client_id as clientId', 'permission', 'linked_coverage as linkedCoverage'])
    .where('member_id', '=', memberId)
    .orderBy('client_id')
    .execute();

async function describe(member: Member, deps: Deps): Promise<object> {
  const { db, links } = deps;
  return {
    ...member,
    patientId: links.patientId(member.memberId),
    flags: (await readFlags(db, [member]))(member),
    matchedBy: await matchesOf(member, deps),
  };
}

const read: Operation<Deps> = defineOperation({
  id: 'admin.readMember',
  summary: 'Show a member, with coverages, flags and those who have matched them',
  route: 'GET /admin/members/{memberId}',
  access: { roles: ['admin'], scopes: ['system/Patient.r'] },
  responses: { 200: 'The member.', 404: NOT_FOUND },
  handle: async (call, deps) => ({ body: await describe(await memberOf(call, deps), deps) }),
});

const flag = z.boolean().optional();

const setFlags: Operation<Deps> = defineOperation({
  id: 'admin.setMemberFlags',
  summary: "Record a member's opt-outs, or that their data is sensitive",
  route: 'PATCH /admin/members/{memberId}/flags',
  access: { roles: ['admin'], scopes: ['system/Patient.u'] },
  input: jsonInput(z.strictObject({ providerOptOut: flag, payerOptOut: flag, sensitive: flag }), 'small'),
  responses: { 200: 'The member.', 404: NOT_FOUND },
  async handle(call, deps) {
    const member = await memberOf(call, deps);
    call.trail.note({ memberId: member.memberId, detail: JSON.stringify(call.body) });
    await call.trail.commit(writeFlags(deps.db, member.memberId, call.body));
    return { body: await describe(member, deps) };
  },
});

const endAccess: Operation<Deps> = defineOperation({
  id: 'admin.endMemberAccess',
  summary: "End one client's access to a member's data, until it brings a new consent",
  route: 'DELETE /admin/members/{memberId}/access/{clientId}',
  access: { roles: ['admin'], scopes: ['system/Patient.u'] },
  responses: { 200: 'The member.', 404: 'No member has this id, or this client has not matched the member.' },
  async handle(call, deps) {
    const member = await memberOf(call, deps);
    const clientId = storable(call.params.clientId ?? '');
    if (!(await matchesOf(member, deps)).some((link) => link.clientId === clientId))
      throw Refusal.notFound('No client of this id has matched this member.');
    call.trail.note({ memberId: member.memberId, entity: `Client/${clientId}`, detail: 'access ended' });
    await call.trail.commit(deps.links.revoke(clientId, [member.memberId]));
    return { body: await describe(member, deps) };
  },
});

const text = z.string().min(1).max(200).transform(storable).optional();

const matches: Operation<Deps> = defineOperation({
  id: 'admin.listMatches',
  summary: 'List attempts at a member match, newest first, with why each failed',
  route: 'GET /admin/matches',
  access: { roles: ['admin'], scopes: ['system/Patient.s'] },
  query: z.strictObject({
    outcome: z.enum([...MATCH_OUTCOMES, 'failed']).optional(),
    client: text,
    member: text,
    request: text,
    ...BEFORE_QUERY,
  }),
  responses: { 200: '`{items, next}`' },
  async handle({ query, request, trail }, deps) {
    const found = searchAttempts(deps.db, { ...query, count: query.count + 1 });
    const [items, last] = await pageOf(found, query.count, deps, ({ id }) => id);
    for (const memberId of new Set(items.flatMap((attempt) => attempt.memberId ?? [])))
      trail.note({ memberId });
    const next = new URL(deps.baseUrl + request.url);
    next.searchParams.set('before', last ?? '');
    return { body: { items, next: last && next.href } };
  },
});

export const MEMBER_OPERATIONS: readonly Operation<Deps>[] = [read, setFlags, endAccess, matches];
