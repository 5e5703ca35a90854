import type { Bundle, Resource } from '@medplum/fhirtypes';
import type { z } from 'zod';
import { present } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import {
  type Authorization,
  auditEntity,
  authorizationIdIn,
} from '../../payer/authorizations/authorization.js';
import { key, keys } from '../../payer/authorizations/keys.js';
import type { Search } from '../../payer/authorizations/store.js';
import { normalId } from '../../payer/members/member.js';
import { mapEach, takePage } from '../../platform/lazy-lists.js';
import { type Access, defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { pageOf, param, searchQuery, searchset } from '../http/search.js';
import type { PasDeps } from './deps.js';
import { CLAIM_RESPONSES, RECORD_VIEWS, type RecordView } from './record-views.js';

const access = ({ type }: RecordView, letter: string): Access => ({
  roles: ['provider', 'admin'],
  scopes: [`system/${type}.${letter}`],
});
const notFound = ({ type }: RecordView): Refusal => Refusal.notFound(`No ${type} has this id.`);

async function resourcesOf(
  view: RecordView,
  { id, version }: Pick<Authorization, 'id' | 'version'>,
  { release, fhirBase }: Exchange,
  deps: PasDeps,
): Promise<Resource[]> {
  const recorded = await deps.authorizations.version(id, version);
  return view.resources(recorded, { release, fhirBase, baseUrl: deps.baseUrl }, deps);
}

async function requested(
  view: RecordView,
  id: string,
  { caller, trail }: Exchange,
  { authorizations }: PasDeps,
): Promise<Authorization> {
  const authorization = await authorizations.find(authorizationIdIn(id) ?? '', caller);
  if (!authorization || (!view.asks && id !== authorization.id)) throw notFound(view);
  trail.note({ ...auditEntity(authorization), entity: `${view.type}/${id}` });
  return authorization;
}

const read = (view: RecordView): Operation<PasDeps> =>
  defineOperation({
    id: `pas.read${view.type}`,
    summary: `Read a ${view.type}`,
    route: `GET [base]/${view.type}/{id}`,
    access: access(view, 'r'),
    capability: { resource: view.type, interaction: 'read' },
    responses: { 200: `The ${view.type}.`, 404: 'There is none, or it belongs to someone else.' },
    async handle(call, deps) {
      const { id = '' } = call.params;
      const authorization = await requested(view, id, call, deps);
      const resources = await resourcesOf(view, authorization, call, deps);
      const body = resources.find((resource) => resource.id === id);
      if (!body) throw notFound(view);
      return { body, headers: { ETag: `W/"${authorization.version}"` } };
    },
  });

const QUERY = searchQuery({
  _id: param.token,
  identifier: param.token,
  'patient.identifier': param.token,
  'patient:identifier': param.token,
  status: param.token,
  _lastUpdated: param.date,
});

/** Undefined when nothing can match. */
function toSearch({ asks }: RecordView, query: z.output<typeof QUERY>): Omit<Search, 'count'> | undefined {
  const { _id, identifier, status, _cursor, _lastUpdated } = query;
  const patient = query['patient.identifier'] ?? query['patient:identifier'];
  const wanted = status?.split(',');
  // A Claim and its response stay active even when cancelled.
  if (!asks && wanted && !wanted.includes('active')) return undefined;
  const byId = _id && (authorizationIdIn(_id) ?? '-');
  const byIdentifier = identifier && authorizationIdIn(identifier);
  const ids = [...new Set(present([byId, byIdentifier]))];
  const held = Object.entries(asks?.statuses ?? {}).flatMap(([own, name]) =>
    !wanted || wanted.includes(name) ? [own] : [],
  );
  return {
    ids: ids.length > 1 ? [] : nonEmpty(ids),
    keys: [
      ...(identifier && !byIdentifier ? [[key('identifier', identifier)]] : []),
      ...(patient ? [[key('patient', normalId(patient))]] : []),
      ...(asks ? [keys(asks.key, held)] : []),
    ],
    changed: _lastUpdated,
    newestFirst: true,
    after: _cursor && (authorizationIdIn(_cursor) ?? '-'),
    inclusive: true,
  };
}

const search = (view: RecordView): Operation<PasDeps> =>
  defineOperation({
    id: `pas.search${view.type}`,
    summary: `Search ${view.type}s, newest first`,
    route: `GET [base]/${view.type}`,
    access: access(view, 's'),
    query: QUERY,
    capability: { resource: view.type, interaction: 'search-type' },
    responses: { 200: 'A searchset.' },
    async handle(call, deps) {
      const { _count, _cursor, _id, status } = call.query;
      const conditions = toSearch(view, call.query);
      const hasStatus = (resource: Resource): boolean =>
        !view.asks || !status || status.split(',').includes(Reflect.get(resource, 'status'));
      async function* rows(): AsyncGenerator<Readonly<{ resource: Resource; memberId?: string }>> {
        if (!conditions) return;
        const found = deps.authorizations.scan({ ...conditions, viewer: call.caller, count: _count + 2 });
        for await (const authorization of found) {
          const all = await resourcesOf(view, authorization, call, deps);
          yield* all
            .slice(all.findIndex(({ id }) => id === _cursor) + 1)
            .filter(({ id }) => !_id || id === _id)
            .filter(hasStatus)
            .map((resource) => ({ resource, memberId: authorization.memberId }));
        }
      }
      const [page, next] = await pageOf(rows(), _count, deps, ({ resource }) => resource.id ?? '');
      for (const { resource, memberId } of page)
        call.trail.note({ memberId, entity: `${view.type}/${resource.id}` });
      const resources = page.map(({ resource }) => resource);
      return { body: searchset(call, resources, next) };
    },
  });

const history: Operation<PasDeps> = defineOperation({
  id: 'pas.history',
  summary: 'Every version of a response, newest first',
  route: 'GET [base]/ClaimResponse/{id}/_history',
  access: access(CLAIM_RESPONSES, 'r'),
  query: searchQuery({}),
  capability: { resource: 'ClaimResponse', interaction: 'history-instance' },
  responses: { 200: 'A history Bundle.', 404: 'There is none, or it belongs to someone else.' },
  async handle(call, deps) {
    const { id, version: latest } = await requested(CLAIM_RESPONSES, call.params.id ?? '', call, deps);
    const { _cursor, _count } = call.query;
    const first = Math.min(latest, Math.trunc(Number(_cursor)) - 1 || (_cursor ? 0 : latest));
    const versions = Array.from({ length: Math.min(first, _count) }, (_, index) => first - index);
    const [page] = await takePage(
      mapEach(versions, (version) => resourcesOf(CLAIM_RESPONSES, { id, version }, call, deps)),
      { count: versions.length, bytes: deps.pageBytes },
    );
    const last = versions[page.length - 1] ?? 1;
    const { entry, link, timestamp } = searchset(call, page.flat(), last > 1 ? String(last) : undefined);
    const entries = entry?.map(({ fullUrl, resource }, index) => ({
      fullUrl,
      resource,
      request: { method: 'PUT' as const, url: `ClaimResponse/${id}` },
      response: {
        status: versions[index] === 1 ? '201' : '200',
        etag: `W/"${versions[index]}"`,
        lastModified: resource?.meta?.lastUpdated,
      },
    }));
    const body: Bundle = {
      resourceType: 'Bundle',
      type: 'history',
      timestamp,
      total: latest,
      link,
      entry: entries,
    };
    return { body };
  },
});

const version: Operation<PasDeps> = defineOperation({
  id: 'pas.readVersion',
  summary: 'One version of a response',
  route: 'GET [base]/ClaimResponse/{id}/_history/{version}',
  access: access(CLAIM_RESPONSES, 'r'),
  capability: { resource: 'ClaimResponse', interaction: 'vread' },
  responses: { 200: 'The ClaimResponse.', 404: 'There is none, or it belongs to someone else.' },
  async handle(call, deps) {
    const { id, version: latest } = await requested(CLAIM_RESPONSES, call.params.id ?? '', call, deps);
    const wanted = Number(call.params.version);
    if (!Number.isInteger(wanted) || wanted < 1 || wanted > latest)
      throw Refusal.notFound(`The versions run from 1 to ${latest}.`);
    return {
      body: (await resourcesOf(CLAIM_RESPONSES, { id, version: wanted }, call, deps))[0],
      headers: { ETag: `W/"${wanted}"` },
    };
  },
});

const refuseDelete = (view: RecordView, path: string, name: string): Operation<PasDeps> =>
  defineOperation({
    id: `pas.${name}${view.type}`,
    summary: 'Not allowed: an authorization is cancelled, never deleted',
    route: `DELETE [base]${path}`,
    access: access(view, 'd'),
    responses: { 405: 'Always.' },
    handle() {
      const text =
        'An authorization is never deleted. To cancel it, send an update to Claim/$submit with the certification type 3 (cancel) on the Claim.';
      throw Refusal.of(405, 'not-supported', text).withHeaders({ Allow: 'GET' });
    },
  });

export const RECORD_OPERATIONS: readonly Operation<PasDeps>[] = [
  ...RECORD_VIEWS.flatMap((view) => [search(view), read(view)]),
  history,
  version,
  ...RECORD_VIEWS.filter(({ asks }) => !asks).flatMap((view) => [
    refuseDelete(view, `/${view.type}/{id}`, 'delete'),
    refuseDelete(view, `/${view.type}`, 'deleteMatching'),
  ]),
];
