import type { Resource } from '@medplum/fhirtypes';
import { Refusal } from '../../fhir/outcome.js';
import type { Disclosure } from '../../payer/use-cases/disclose.js';
import type { BatchKind, KickOff } from '../batches/kind.js';
import { ACCEPTED, kickOff } from '../batches/run.js';
import { defineOperation, type Exchange, type Operation, type Reply } from '../http/operation.js';
import type { PdexDeps } from './deps.js';
import { NO_GROUP, ownGroup } from './groups.js';
import { EXPORT_INPUT, type ExportRequest, readExport } from './read-export.js';
import { writeAuthorization } from './write-authorization.js';
import { changedIn, SHARED_TYPES, writeDisclosed } from './write-disclosed.js';
import type { GroupPlace } from './write-group.js';

const EXPORT = 'pdex.export';
const KEEP_DAYS = 7;

type Details = Pick<ExportRequest, 'types' | 'since' | 'until'>;

/** A member's resources, and whether they were chosen under a permission that included sensitive data. */
type Exported = Readonly<{
  resources: readonly Resource[];
  /** The authorizations beyond MEMBER_BYTES. They are written from these versions at download. */
  more?: readonly Readonly<{ id: string; version: number }>[];
  sensitive: boolean;
}>;

const NOTHING: Exported = { resources: [], sensitive: false };

/** How much of one member's resources is stored with the export. */
const MEMBER_BYTES = 64 * 1024;
/** A step ends once it has read this much. */
const STEP_BYTES = 512 * 1024;

async function exportOne(
  shared: Disclosure,
  { types, since, until, release }: Details & KickOff,
  deps: PdexDeps,
): Promise<Readonly<{ exported: Exported; bytes: number }>> {
  const span = { from: since ? new Date(since) : undefined, until: until ? new Date(until) : undefined };
  const [resources, more]: [Resource[], { id: string; version: number }[]] = [[], []];
  let bytes = 0;
  for await (const { resource, version } of writeDisclosed(shared, types, release, deps)) {
    if (!changedIn(resource, span)) continue;
    bytes += JSON.stringify(resource).length;
    if (version === undefined || bytes <= MEMBER_BYTES) resources.push(resource);
    else more.push({ id: resource.id ?? '', version });
  }
  return { exported: { resources, more, sensitive: shared.permission.sensitive }, bytes };
}

export const exportKind = (deps: PdexDeps): BatchKind<Details, string> => ({
  name: EXPORT,
  step: 100,
  keepsResults: false,
  async work(items, { details }, caller, trail) {
    const patientIds = items.map(({ input }) => input);
    const permitted = await deps.disclose(patientIds, caller);
    const results: Exported[] = [];
    let total = 0;
    for (const { input } of items) {
      if (total > STEP_BYTES) break;
      const shared = permitted.find(({ patientId }) => patientId === input);
      const { exported = NOTHING, bytes = 0 } = shared ? await exportOne(shared, details, deps) : {};
      if (shared) trail.note({ memberId: shared.member.memberId, entity: `Patient/${input}` });
      results.push(exported);
      total += bytes;
    }
    const counts = results.flatMap(({ resources, more = [] }) => [
      ...resources.map(({ resourceType }) => resourceType),
      ...more.map(() => 'ExplanationOfBenefit'),
    ]);
    return { results, counts };
  },
  outputs: ({ counts }) => SHARED_TYPES.filter((type) => counts[type]),
  // Permission is asked for again, since it can end between the export and its download.
  async *file(type, batch, { caller, trail }) {
    const { batches, disclose, plan, baseUrl } = deps;
    const writer = { plan, baseUrl, release: batch.details.release };
    if (!caller.allows(`system/${type}.r`)) throw Refusal.forbidden(`This needs the scope system/${type}.r.`);
    for await (const items of batches.pages<string, Exported>(batch, 200)) {
      const results = new Map(items.map(({ input, result }) => [input, result]));
      const isOfAuthorizations = type === 'ExplanationOfBenefit';
      const permitted = await disclose([...results.keys()], caller);
      const disclosed = permitted.flatMap((shared) => {
        const result = results.get(shared.patientId);
        if (!result || (result.sensitive && !shared.permission.sensitive && isOfAuthorizations)) return [];
        trail.note({ memberId: shared.member.memberId, entity: `Job/${batch.id}`, detail: type });
        return [{ shared, ...result }];
      });
      await trail.close(200);
      for (const { shared, resources, more = [] } of disclosed) {
        yield resources.filter(({ resourceType }) => resourceType === type);
        for await (const authorization of shared.versions(isOfAuthorizations ? more : []))
          yield [writeAuthorization(authorization, shared, writer)];
      }
    }
  },
});

/** A Patient that is asked for and is not among `patientIds` is passed over (pdex-296). */
function start(
  patientIds: readonly string[],
  { patientIds: asked, faults, ...details }: ExportRequest,
  exchange: Exchange,
  deps: PdexDeps,
): Promise<Reply> {
  const wanted = asked && new Set(asked);
  const inputs = [...new Set(patientIds)].filter((id) => wanted?.has(id) ?? true);
  return kickOff({ kind: EXPORT, keepDays: KEEP_DAYS, details, inputs }, faults, exchange, deps);
}

const ROLES = ['payer', 'provider'] as const;

const ofGroup: Operation<PdexDeps> = defineOperation({
  id: 'pdex.exportGroup',
  summary: "Export the data of a matched Group's members",
  route: 'POST [base]/Group/{id}/$davinci-data-export',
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
  async handle(call, deps) {
    const [batch, result] = await ownGroup(call.params.id ?? '', call, deps);
    if (result !== 'match')
      throw Refusal.of(422, 'business-rule', 'Only the Group of matched members can be exported.');
    const patientIds: string[] = [];
    for await (const items of deps.batches.pages<unknown, GroupPlace>(batch, 500))
      patientIds.push(...items.flatMap((item) => item.result.patientId ?? []));
    return start(patientIds, call.body, call, deps);
  },
});

const ofAll = (method: 'GET' | 'POST'): Operation<PdexDeps> =>
  defineOperation<PdexDeps, ExportRequest | undefined>({
    id: method === 'GET' ? 'pdex.exportPatients' : 'pdex.exportPatientsByPost',
    summary: 'Export the data of all members that this client has matched',
    route: `${method} [base]/Patient/$export`,
    access: { roles: ROLES, scopes: ['system/Patient.r'] },
    anyFormat: true,
    input: method === 'POST' ? EXPORT_INPUT : undefined,
    capability: {
      resource: 'Patient',
      operation: {
        name: 'export',
        definition: 'http://hl7.org/fhir/uv/bulkdata/OperationDefinition/patient-export',
      },
    },
    responses: { 202: ACCEPTED },
    handle: async (call, deps) =>
      start(await deps.links.patientIds(call.caller.clientId), call.body ?? readExport(call), call, deps),
  });

export const EXPORT_OPERATIONS: readonly Operation<PdexDeps>[] = [ofGroup, ofAll('GET'), ofAll('POST')];
