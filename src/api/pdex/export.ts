import type { Resource } from '@medplum/fhirtypes';
import { Refusal } from '../../fhir/outcome.js';
import type { BatchKind } from '../batches/kind.js';
import { ACCEPTED, kickOff } from '../batches/run.js';
import { defineOperation, type Exchange, type Operation, type Reply } from '../http/operation.js';
import type { Services } from '../services.js';
import { NO_GROUP, ownGroup } from './groups.js';
import { changedIn, HELD_TYPES, holdings } from './holdings.js';
import { EXPORT_INPUT, type ExportRequest, readExport } from './read-export.js';
import type { Placed } from './write-group.js';

const KEEP_DAYS = 7;

type Details = Pick<ExportRequest, 'types' | 'since' | 'until'>;

/** A member's resources, and whether they were chosen under a permission that included sensitive data. */
type Exported = Readonly<{ resources: readonly Resource[]; sensitive: boolean }>;

const KIND: BatchKind<Details, string> = {
  name: 'pdex.export',
  step: 100,
  lasting: false,
  async work(items, { details: { types, since, until, release } }, caller, trail, services) {
    const span = { from: since ? new Date(since) : undefined, until: until ? new Date(until) : undefined };
    const exported = new Map<string, Exported>();
    for (const shared of await services.links.shared(
      caller,
      items.map(({ input }) => input),
      { now: services.now(), settings: services.plan.settings },
    )) {
      trail.note({ memberId: shared.member.memberId, entity: `Patient/${shared.patientId}` });
      const resources = (await holdings(shared, types, release, services)).filter((resource) =>
        changedIn(resource, span),
      );
      exported.set(shared.patientId, { resources, sensitive: shared.permission.sensitive });
    }
    const results = items.map(
      ({ input }): Exported => exported.get(input) ?? { resources: [], sensitive: false },
    );
    return {
      results,
      counts: results.flatMap(({ resources }) => resources.map(({ resourceType }) => resourceType)),
    };
  },
  outputs: ({ counts }) => HELD_TYPES.filter((type) => counts[type]),
  // Permission is asked for again, since it can end between the export and its download.
  async *file(type, batch, { caller, trail }, { batches, links, now, plan }) {
    if (!caller.allows(`system/${type}.r`))
      throw Refusal.of(403, 'forbidden', `This needs the scope system/${type}.r.`);
    for await (const items of batches.pages<string, Exported>(batch, 200)) {
      const results = new Map(items.map(({ input, result }) => [input, result]));
      const resources = (
        await links.shared(caller, [...results.keys()], { now: now(), settings: plan.settings })
      ).flatMap(({ patientId, member, permission }) => {
        const result = results.get(patientId);
        if (!result || (result.sensitive && !permission.sensitive && type === 'ExplanationOfBenefit'))
          return [];
        trail.note({ memberId: member.memberId, entity: `Job/${batch.id}`, detail: type });
        return result.resources.filter(({ resourceType }) => resourceType === type);
      });
      await trail.close(200);
      yield resources;
    }
  },
};

export const EXPORT_KIND: BatchKind = KIND;

/** A Patient that is asked for and is not among `patientIds` is passed over (pdex-296). */
function start(
  patientIds: readonly string[],
  { patientIds: asked, faults, ...details }: ExportRequest,
  exchange: Exchange,
  services: Services,
): Promise<Reply> {
  const wanted = asked && new Set(asked);
  const inputs = [...new Set(patientIds)].filter((id) => wanted?.has(id) ?? true);
  return kickOff({ kind: KIND.name, keepDays: KEEP_DAYS, details, inputs }, faults, exchange, services);
}

const ROLES = ['payer', 'provider'] as const;

const ofGroup = defineOperation({
  id: 'pdex.exportGroup',
  summary: "Export the data of a matched Group's members",
  method: 'post',
  area: 'fhir',
  path: '/Group/{id}/$davinci-data-export',
  access: { roles: ROLES, scopes: ['system/Group.r'] },
  anyFormat: true,
  input: EXPORT_INPUT,
  capability: {
    resource: 'Group',
    operation: {
      name: 'davinci-data-export',
      definition: 'http://hl7.org/fhir/us/davinci-atr/OperationDefinition/davinci-data-export',
    },
  },
  responses: { 202: ACCEPTED, 404: NO_GROUP, 422: 'The Group is not one of matched members.' },
  async handle(call, services) {
    const [batch, result] = await ownGroup(call.params.id ?? '', call, services);
    if (result !== 'match')
      throw Refusal.of(422, 'business-rule', 'Only the Group of matched members can be exported.');
    const patientIds: string[] = [];
    for await (const items of services.batches.pages<unknown, Placed>(batch, 500))
      patientIds.push(...items.flatMap((item) => item.result.patientId ?? []));
    return start(patientIds, call.body, call, services);
  },
});

const ofAll = (method: 'get' | 'post'): Operation =>
  defineOperation<ExportRequest | undefined>({
    id: method === 'get' ? 'pdex.exportPatients' : 'pdex.exportPatientsByPost',
    summary: 'Export the data of all members that this client has matched',
    method,
    area: 'fhir',
    path: '/Patient/$export',
    access: { roles: ROLES, scopes: ['system/Patient.r'] },
    anyFormat: true,
    input: method === 'post' ? EXPORT_INPUT : undefined,
    capability: {
      resource: 'Patient',
      operation: {
        name: 'export',
        definition: 'http://hl7.org/fhir/uv/bulkdata/OperationDefinition/patient-export',
      },
    },
    responses: { 202: ACCEPTED },
    handle: async (call, services) =>
      start(
        await services.links.patientIds(call.caller.clientId),
        call.body ?? readExport(call),
        call,
        services,
      ),
  });

export const EXPORT_OPERATIONS: readonly Operation[] = [ofGroup, ofAll('get'), ofAll('post')];
