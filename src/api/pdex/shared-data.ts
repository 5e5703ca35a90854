import type { Resource } from '@medplum/fhirtypes';
import { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { valuesAt } from '../../fhir/json.js';
import { orNotFound, Refusal } from '../../fhir/outcome.js';
import { authorizationIdIn } from '../../payer/authorizations/authorization.js';
import { normalId } from '../../payer/members/member.js';
import type { Narrowing } from '../../payer/use-cases/disclose.js';
import { firstOf, keepEach } from '../../platform/lazy-lists.js';
import {
  type Access,
  type Call,
  defineOperation,
  type Exchange,
  type Operation,
  type Reply,
} from '../http/operation.js';
import { following, instant, pageOf, param, searchQuery, searchset } from '../http/search.js';
import type { PdexDeps } from './deps.js';
import {
  changedIn,
  SHARED_TYPES,
  type SharedType,
  type TimeRange,
  writeDisclosed,
} from './write-disclosed.js';

const NOT_FOUND = 'There is none, or this client has no permission for it now.';
const PATIENT_ID_LENGTH = 32;

const access = (type: SharedType, letter: string): Access => ({
  roles: ['payer', 'provider'],
  scopes: [`system/${type}.${letter}`],
});

/** What the caller may read of these Patients at this moment. */
async function readable(
  patientIds: readonly string[],
  types: readonly SharedType[],
  { caller, trail, release, receivedAt }: Exchange,
  deps: PdexDeps,
  narrowing: Narrowing,
): Promise<AsyncIterable<Resource> | undefined> {
  const shared = await deps.disclose(patientIds, caller, receivedAt);
  for (const { member, patientId } of shared)
    trail.note({ memberId: member.memberId, entity: `Patient/${patientId}` });
  async function* resources(): AsyncGenerator<Resource> {
    for (const one of shared)
      for await (const { resource } of writeDisclosed(one, types, release, deps, narrowing)) yield resource;
  }
  return shared.length ? resources() : undefined;
}

/** Avoids reading the authorizations that the page's cursor or the wanted id rules out. */
function narrowedTo({ _id, _cursor }: Readonly<{ _id?: string; _cursor?: string }>): Narrowing {
  return {
    ids: _id ? [normalId(_id)] : undefined,
    after: _cursor && authorizationIdIn(_cursor),
    inclusive: true,
  };
}

/** The Patients whom a resource's id or identifier could belong to. */
async function ownersOf(
  type: SharedType,
  key: string,
  { links, authorizations }: PdexDeps,
): Promise<string[]> {
  if (type !== 'ExplanationOfBenefit')
    return [key.slice(0, PATIENT_ID_LENGTH), links.patientId(normalId(key))];
  const memberId = (await authorizations.find(key))?.memberId;
  return memberId ? links.patientIdsOf(memberId) : [];
}

const read = (type: SharedType): Operation<PdexDeps> =>
  defineOperation({
    id: `pdex.read${type}`,
    summary: `Read a matched member's ${type}`,
    route: `GET [base]/${type}/{id}`,
    access: access(type, 'r'),
    capability: { resource: type, interaction: 'read' },
    responses: { 200: `The ${type}.`, 404: NOT_FOUND },
    async handle(call, deps) {
      const { id = '' } = call.params;
      const owners = await ownersOf(type, id, deps);
      const found = await readable(owners, [type], call, deps, narrowedTo({ _id: id }));
      const body = found && (await firstOf(keepEach(found, (resource) => resource.id === id)));
      return { body: orNotFound(body, NOT_FOUND) };
    },
  });

type Page = Readonly<{ _count: number; _cursor?: string }>;

async function answer(
  resources: AsyncIterable<Resource> | undefined,
  isWanted: (resource: Resource) => boolean,
  call: Call<unknown, Page>,
  deps: PdexDeps,
): Promise<Reply> {
  const { _count, _cursor } = call.query;
  const wanted = following(resources ? keepEach(resources, isWanted) : [], _cursor);
  const [page, next] = await pageOf(wanted, _count, deps, ({ id = '' }) => id);
  return { body: searchset(call, page, next) };
}

const COMMON = { _id: param.token, identifier: param.token, _lastUpdated: param.date };

type Query = Page &
  Readonly<{
    _id?: string;
    identifier?: string;
    patient?: string;
    beneficiary?: string;
    type?: string;
    _lastUpdated?: TimeRange;
    'service-date'?: TimeRange;
  }>;

const QUERIES: Readonly<Record<SharedType, z.ZodType<Query>>> = {
  Patient: searchQuery(COMMON),
  Coverage: searchQuery({ ...COMMON, patient: param.reference, beneficiary: param.reference }),
  ExplanationOfBenefit: searchQuery({
    ...COMMON,
    patient: param.reference,
    type: param.token,
    'service-date': param.date,
  }),
};

function isServicedIn(resource: Resource, { from, until }: TimeRange): boolean {
  if (resource.resourceType !== 'ExplanationOfBenefit') return false;
  const periods = present([
    ...(resource.preAuthRefPeriod ?? []),
    ...(resource.item ?? []).map(({ servicedPeriod }) => servicedPeriod),
  ]);
  return periods.some(
    ({ start, end = start }) =>
      (!until || Date.parse(start ?? end ?? '') < until.getTime()) &&
      (!from || Date.parse(`${end}T23:59:59Z`) >= from.getTime()),
  );
}

function fits(resource: Resource, query: Query): boolean {
  const has = (path: string, wanted: string | undefined): boolean =>
    !wanted || valuesAt(resource, path).some((value) => normalId(String(value)) === normalId(wanted));
  return (
    has('id', query._id) &&
    has('identifier.value', query.identifier) &&
    has('type.coding.code', query.type) &&
    has('beneficiary.reference', query.beneficiary && `Patient/${query.beneficiary}`) &&
    changedIn(resource, query._lastUpdated) &&
    (!query['service-date'] || isServicedIn(resource, query['service-date']))
  );
}

const search = (type: SharedType): Operation<PdexDeps> =>
  defineOperation({
    id: `pdex.search${type}`,
    summary: `Search a matched member's ${type} resources`,
    route: `GET [base]/${type}`,
    access: access(type, 's'),
    query: QUERIES[type],
    capability: { resource: type, interaction: 'search-type' },
    responses: { 200: 'A searchset.' },
    async handle(call, deps) {
      const { query } = call;
      const [patient, key] = [query.patient ?? query.beneficiary, query._id ?? query.identifier];
      if (!patient && !key)
        throw Refusal.of(
          400,
          'required',
          `Name one member, by ${type === 'Patient' ? '' : 'patient, '}identifier or _id.`,
        );
      const owners = patient ? [patient] : await ownersOf(type, key ?? '', deps);
      const found = await readable(owners, [type], call, deps, narrowedTo(query));
      return answer(found, (resource) => fits(resource, query), call, deps);
    },
  });

const everything: Operation<PdexDeps> = defineOperation({
  id: 'pdex.everything',
  summary: 'All that may be told of a matched member',
  route: 'GET [base]/Patient/{id}/$everything',
  access: access('Patient', 'r'),
  query: searchQuery({
    _since: instant.optional(),
    _type: z.union([z.string(), z.array(z.string())]).optional(),
  }),
  capability: {
    resource: 'Patient',
    operation: {
      name: 'everything',
      definition: 'http://hl7.org/fhir/OperationDefinition/Patient-everything',
    },
  },
  responses: { 200: 'A searchset of the types that the token may read.', 404: NOT_FOUND },
  async handle(call, deps) {
    const { query, caller, params } = call;
    const wanted = query._type && [query._type].flat().flatMap((list) => list.split(','));
    const types = SHARED_TYPES.filter(
      (type) => caller.allows(`system/${type}.r`) && (!wanted || wanted.includes(type)),
    );
    const found = orNotFound(
      await readable([params.id ?? ''], types, call, deps, narrowedTo(query)),
      NOT_FOUND,
    );
    return answer(found, (resource) => changedIn(resource, { from: query._since }), call, deps);
  },
});

export const SHARED_DATA_OPERATIONS: readonly Operation<PdexDeps>[] = [
  everything,
  ...SHARED_TYPES.flatMap((type) => [read(type), search(type)]),
];
