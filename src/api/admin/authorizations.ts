import { z } from 'zod';
import { FHIR_JSON, nonEmpty } from '../../fhir/json.js';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import type { Caller } from '../../payer/access/caller.js';
import { type Authorization, auditEntity, STATUSES } from '../../payer/authorizations/authorization.js';
import { isDirect } from '../../payer/authorizations/direct-request.js';
import { memberOrDown } from '../../payer/authorizations/member-of.js';
import { lapseOf } from '../../payer/authorizations/reviewers-grant.js';
import type { AuthorizationStore } from '../../payer/authorizations/store.js';
import { summarize } from '../../payer/authorizations/summary.js';
import type { MemberSource } from '../../payer/members/member.js';
import { sequencesOf } from '../../payer/um/systems.js';
import type { Release } from '../../profiles/releases.js';
import { type Call, type CommonDeps, defineOperation, type Operation } from '../http/operation.js';
import { writeForward } from '../pas/forwarding/write-forward.js';
import { RequestBundle } from '../pas/request/request-bundle.js';
import { storedBundle } from '../stored-request.js';
import { adminPage, pageQuery } from './paging.js';

type Deps = CommonDeps & Readonly<{ authorizations: AuthorizationStore }>;

export const NOT_FOUND = 'No authorization has this reference.';

export const systemsOf = ({ roles, systems }: Caller): Caller['systems'] =>
  roles.includes('admin') ? 'any' : systems;

export async function requested(
  { params, caller }: Call<unknown, unknown>,
  { authorizations }: Deps,
): Promise<Authorization> {
  return orNotFound(await authorizations.find(params.preAuthRef ?? '', caller), NOT_FOUND);
}

const list: Operation<Deps> = defineOperation({
  id: 'admin.listAuthorizations',
  summary: 'List authorizations, oldest first',
  route: 'GET /admin/authorizations',
  access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.s'] },
  query: z.strictObject({
    status: z.enum(STATUSES).optional(),
    overdue: z.literal('true').optional(),
    ...pageQuery(/^\w+$/),
  }),
  responses: { 200: '`{items, next}`. `next` is the URL of the following page, when there is one.' },
  async handle({ query, caller, trail, receivedAt }, deps) {
    const found = deps.authorizations.scan({
      ...query,
      viewer: caller,
      dueBefore: query.overdue && receivedAt,
      count: query.count + 1,
    });
    const [page, next] = await adminPage(found, query, '/admin/authorizations', deps);
    for (const authorization of page) trail.note(auditEntity(authorization));
    const items = page.map((authorization) => summarize(authorization, receivedAt, systemsOf(caller)));
    return { body: { items, next } };
  },
});

const read: Operation<Deps & Readonly<{ members: MemberSource }>> = defineOperation({
  id: 'admin.readAuthorization',
  summary: 'One authorization, with the policy and criteria behind each decision',
  route: 'GET /admin/authorizations/{preAuthRef}',
  access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.r'] },
  responses: {
    200: 'The authorization, the warnings on its requests, and as `uncovered` any approvals that outlast the coverage.',
    404: NOT_FOUND,
  },
  async handle(call, deps) {
    const authorization = await requested(call, deps);
    call.trail.note(auditEntity(authorization));
    const summary = summarize(authorization, call.receivedAt, systemsOf(call.caller));
    const member = await memberOrDown(deps.members, authorization);
    const systems = systemsOf(call.caller);
    const uncovered = authorization.items.flatMap((item) => {
      const isShown = systems === 'any' || systems.includes(item.system ?? '');
      const from = isShown && typeof member === 'object' && lapseOf(item, member);
      return from ? [{ sequence: item.requested.sequence, from }] : [];
    });
    return {
      body: {
        ...summary,
        uncovered: nonEmpty(uncovered),
        warnings: await deps.authorizations.warnings(authorization.id),
      },
    };
  },
});

const request: Operation<Deps> = defineOperation({
  id: 'admin.readRequest',
  summary: "The provider's request behind a version, byte for byte",
  route: 'GET /admin/authorizations/{preAuthRef}/request',
  access: { roles: ['admin', 'um'], scopes: ['system/ClaimResponse.r'] },
  query: z.strictObject({ version: z.coerce.number().int().min(1).optional() }),
  responses: {
    200: 'The body as it was received. A UM system with only some of the items gets it cut down to those.',
    404: NOT_FOUND,
  },
  async handle(call, deps) {
    const authorization = await requested(call, deps);
    const { version = authorization.version } = call.query;
    if (version > authorization.version)
      throw Refusal.notFound(`The latest version is ${authorization.version}.`);
    const recorded = await deps.authorizations.version(authorization.id, version);
    const received = await deps.authorizations.received(recorded.submissionId);
    call.trail.note(auditEntity(authorization));
    const systems = systemsOf(call.caller);
    const theirs = systems === 'any' ? undefined : new Set(sequencesOf(authorization, systems));
    const headers = { 'Content-Type': FHIR_JSON };
    if (!theirs || theirs.size === authorization.items.length)
      return { headers, body: isDirect(received) ? storedBundle(received).resource : received.body };
    const forwarding = {
      authorization: recorded.authorization,
      request: RequestBundle.stored(received),
      theirs,
      release: recorded.release as Release,
      baseUrl: deps.baseUrl,
    };
    return { headers, body: writeForward(forwarding, undefined).bundle };
  },
});

export const AUTHORIZATION_OPERATIONS = [list, read, request];
