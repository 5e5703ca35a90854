import type { Group } from '@medplum/fhirtypes';
import { Refusal } from '../../fhir/outcome.js';
import { allOf } from '../../platform/lazy-lists.js';
import type { KickOff } from '../batches/kind.js';
import { defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { following, param, searchQuery, searchset } from '../http/search.js';
import type { PdexDeps } from './deps.js';
import { PAYER_MATCH, PROVIDER_MATCH } from './guide.js';
import {
  type GroupKind,
  groupId,
  groupsIn,
  type MatchBatch,
  type MatchDetails,
  writeGroup,
} from './write-group.js';

export const NO_GROUP = 'There is no such Group: it has expired, or belongs to someone else.';
const KINDS = [PAYER_MATCH, PROVIDER_MATCH];
const ROLES = ['payer', 'provider'] as const;
/** A page ends early once its Groups hold this many, since each member brings a copy of its Patient. */
const MEMBERS_PER_PAGE = 10_000;

export async function ownGroup(
  id: string,
  { caller, trail }: Exchange,
  { batches }: PdexDeps,
): Promise<readonly [MatchBatch, GroupKind]> {
  const batch = await batches.find<MatchDetails & KickOff>(id.slice(0, 36), caller.clientId);
  const result =
    batch?.finished_at &&
    KINDS.includes(batch.kind) &&
    groupsIn(batch).find((name) => groupId(batch, name) === id);
  if (!batch || !result) throw Refusal.notFound(NO_GROUP);
  trail.note({ entity: `Group/${id}` });
  return [batch, result];
}

const read: Operation<PdexDeps> = defineOperation({
  id: 'pdex.readGroup',
  summary: 'Read a Group that a match made',
  route: 'GET [base]/Group/{id}',
  access: { roles: ROLES, scopes: ['system/Group.r'] },
  capability: { resource: 'Group', interaction: 'read' },
  responses: { 200: 'The Group.', 404: NO_GROUP },
  async handle(call, deps) {
    const [batch, result] = await ownGroup(call.params.id ?? '', call, deps);
    return { body: await writeGroup(batch, result, deps) };
  },
});

const search: Operation<PdexDeps> = defineOperation({
  id: 'pdex.searchGroup',
  summary: "Search the Groups of one's own matches, newest first",
  route: 'GET [base]/Group',
  access: { roles: ROLES, scopes: ['system/Group.s'] },
  query: searchQuery({
    _id: param.token,
    identifier: param.token,
    code: param.token,
    characteristic: param.token,
  }),
  capability: { resource: 'Group', interaction: 'search-type' },
  responses: { 200: 'A searchset.' },
  async handle(call, deps) {
    const { _id, identifier, code, characteristic, _count, _cursor } = call.query;
    const is = (wanted: string | undefined, value: string | false): boolean =>
      !wanted || (value !== false && wanted.split(',').includes(value));
    const all = (await deps.batches.finished(call.caller.clientId, KINDS))
      .flatMap((batch) => groupsIn(batch).map((result) => ({ batch, result, id: groupId(batch, result) })))
      .filter(
        ({ id, result }) =>
          is(_id, id) &&
          is(identifier, id) &&
          is(code, result) &&
          is(characteristic, result === 'match' && result),
      );
    const rest = await allOf(following(all, _cursor));
    const page: Group[] = [];
    let members = 0;
    for (const { batch, result, id } of rest) {
      if (page.length === _count || members >= MEMBERS_PER_PAGE) break;
      const whole = await deps.batches.find<MatchDetails & KickOff>(batch.id);
      if (!whole) break;
      call.trail.note({ entity: `Group/${id}` });
      page.push(await writeGroup(whole, result, deps));
      members += batch.counts[result] ?? 0;
    }
    return { body: searchset(call, page, page.length < rest.length ? page.at(-1)?.id : undefined) };
  },
});

export const GROUP_OPERATIONS: readonly Operation<PdexDeps>[] = [read, search];
