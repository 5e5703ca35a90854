import type { Identifier, Task } from '@medplum/fhirtypes';
import { coded } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { memberIdsOf } from '../../payer/attachments/associate.js';
import { describeNeeds, type Errand, errandId, subjectOf } from '../../payer/authorizations/asks.js';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import type { Party } from '../../payer/authorizations/request.js';
import type { NewTask } from '../../payer/tasks/task.js';
import { TASK_REQUEST } from '../../profiles/cdex-messages.js';
import { ourIdentifier } from '../identifiers.js';
import { fhirBaseOf } from '../stored-request.js';
import { dueAt, readTerms } from './read-task.js';
import { type Asked, type Author, writeAttachmentRequest } from './write-task.js';

function identifiersOf({
  npis,
  principals: [principal = npis[0]],
  tins: [tin],
  otherIds: [other],
  name,
}: Party): Readonly<{ organization: Identifier; practitioner?: Identifier }> {
  const second = npis.find((npi) => npi !== principal);
  return {
    organization: principal
      ? { system: SYSTEM.npi, value: principal }
      : tin
        ? { system: SYSTEM.einOid, value: tin }
        : { value: other ?? name ?? 'unknown' },
    practitioner: second ? { system: SYSTEM.npi, value: second } : undefined,
  };
}

function askedIn({ asks }: Errand): Asked[] {
  const asked = new Map<string, Asked>();
  for (const { need, sequence } of asks) {
    const what =
      need.kind === 'form' ? need.questionnaire : { ...coded(SYSTEM.loinc, need.loinc), text: need.name };
    asked.set(subjectOf(need), { what, lines: [...(asked.get(subjectOf(need))?.lines ?? []), sequence] });
  }
  return [...asked.values()];
}

function writeErrand(errand: Errand, authorization: Authorization, fhirBase: string, author: Author): Task {
  const { id, patient, provider, clock, urgent } = authorization;
  const { family, given } = patient.names[0] ?? {};
  const needs = [...new Map(errand.asks.map(({ need }) => [subjectOf(need), need])).values()];
  return writeAttachmentRequest(
    {
      id: errandId(authorization, errand.name),
      at: new Date(errand.at),
      attachTo: 'preauthorization',
      trackingId: ourIdentifier(author, 'tracking-id', id),
      reference: ourIdentifier(author, 'response', id),
      memberId: memberIdsOf(authorization)[0] ?? 'unknown',
      name: family || given?.length ? { family, given: nonEmpty(given) } : undefined,
      birthDate: patient.birthDate,
      ...identifiersOf(provider),
      due: clock.dueAt,
      urgent,
      signed: errand.asks.some(({ need }) => need.signed),
      description: describeNeeds(needs),
      asked: askedIn(errand),
      fhirBase,
    },
    author,
  );
}

export function taskFor(
  errand: Errand,
  authorization: Authorization,
  basePath: string,
  author: Author,
): NewTask {
  const fhirBase = fhirBaseOf({ basePath }, author.baseUrl);
  const { id, clientId, provider, items } = authorization;
  const resource: Task = JSON.parse(JSON.stringify(writeErrand(errand, authorization, fhirBase, author)));
  const { conformance, settings } = author.plan;
  const fault = conformance
    .check(resource, TASK_REQUEST, settings.default_release)
    .issues.find(({ severity }) => severity === 'error');
  if (fault) throw new Error(`A Task that this server wrote breaks its profile at ${fault.path}`);
  const asked = items.filter(({ requested }) =>
    errand.asks.some(({ sequence }) => sequence === requested.sequence),
  );
  return {
    id: errandId(authorization, errand.name),
    createdAt: new Date(errand.at),
    dueAt: dueAt(resource),
    resource,
    terms: {
      ...readTerms(resource),
      wanted: errand.asks.map(({ need, sequence }) => ({
        kind: need.kind,
        about: need.kind === 'form' ? need.questionnaire : need.loinc,
        lines: [sequence],
        signed: need.signed ?? false,
      })),
      memberIds: memberIdsOf(authorization),
      provider,
      authorizationId: id,
      clientId,
      systems: [...new Set(asked.flatMap(({ system }) => system ?? []))],
    },
  };
}
