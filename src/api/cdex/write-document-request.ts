import type { Identifier, Task } from '@medplum/fhirtypes';
import { coded } from '../../fhir/elements.js';
import { nonEmpty } from '../../fhir/json.js';
import { SYSTEM } from '../../fhir/systems.js';
import { memberIdsOf } from '../../payer/attachments/associate.js';
import {
  codeOfNeed,
  type DocumentRequest,
  describeNeeds,
  documentRequestId,
} from '../../payer/authorizations/asks.js';
import type { Authorization } from '../../payer/authorizations/authorization.js';
import type { Party } from '../../payer/authorizations/request.js';
import type { NewTask } from '../../payer/tasks/task.js';
import { TASK_REQUEST } from '../../profiles/cdex-messages.js';
import { errorsIn } from '../../validation/issue.js';
import { ourIdentifier } from '../identifiers.js';
import { fhirBaseOf } from '../stored-request.js';
import { dueAt, readTaskTerms } from './read-task.js';
import { type Asked, type TaskAuthor, writeAttachmentRequest } from './write-task.js';

function identifiersOf(provider: Party): Readonly<{ organization: Identifier; practitioner?: Identifier }> {
  const { npis, principals, tins, otherIds, name } = provider;
  const principal = principals[0] ?? npis[0];
  const second = npis.find((npi) => npi !== principal);
  const other = tins[0]
    ? { system: SYSTEM.einOid, value: tins[0] }
    : { value: otherIds[0] ?? name ?? 'unknown' };
  return {
    organization: principal ? { system: SYSTEM.npi, value: principal } : other,
    practitioner: second ? { system: SYSTEM.npi, value: second } : undefined,
  };
}

function askedIn({ asks }: DocumentRequest): Asked[] {
  const asked = new Map<string, Asked>();
  for (const { need, sequence } of asks) {
    const what =
      need.kind === 'form' ? need.questionnaire : { ...coded(SYSTEM.loinc, need.loinc), text: need.name };
    asked.set(codeOfNeed(need), { what, lines: [...(asked.get(codeOfNeed(need))?.lines ?? []), sequence] });
  }
  return [...asked.values()];
}

function writeResource(
  documentRequest: DocumentRequest,
  authorization: Authorization,
  fhirBase: string,
  author: TaskAuthor,
): Task {
  const { id, patient, provider, clock, urgent } = authorization;
  const { family, given } = patient.names[0] ?? {};
  const needs = [...new Map(documentRequest.asks.map(({ need }) => [codeOfNeed(need), need])).values()];
  return writeAttachmentRequest(
    {
      id: documentRequestId(authorization, documentRequest.name),
      at: new Date(documentRequest.at),
      attachTo: 'preauthorization',
      trackingId: ourIdentifier(author, 'tracking-id', id),
      reference: ourIdentifier(author, 'response', id),
      memberId: memberIdsOf(authorization)[0] ?? 'unknown',
      name: family || given?.length ? { family, given: nonEmpty(given) } : undefined,
      birthDate: patient.birthDate,
      ...identifiersOf(provider),
      due: clock.dueAt,
      urgent,
      signed: documentRequest.asks.some(({ need }) => need.signed),
      description: describeNeeds(needs),
      asked: askedIn(documentRequest),
      fhirBase,
    },
    author,
  );
}

export function taskFor(
  documentRequest: DocumentRequest,
  authorization: Authorization,
  basePath: string,
  author: TaskAuthor,
): NewTask {
  const fhirBase = fhirBaseOf({ basePath }, author.baseUrl);
  const { id, clientId, provider, items } = authorization;
  const resource: Task = JSON.parse(
    JSON.stringify(writeResource(documentRequest, authorization, fhirBase, author)),
  );
  const { conformance, settings } = author.plan;
  const [fault] = errorsIn(conformance.check(resource, TASK_REQUEST, settings.default_release).issues);
  if (fault) throw new Error(`A Task that this server wrote breaks its profile at ${fault.path}`);
  const asked = items.filter(({ requested }) =>
    documentRequest.asks.some(({ sequence }) => sequence === requested.sequence),
  );
  return {
    id: documentRequestId(authorization, documentRequest.name),
    createdAt: new Date(documentRequest.at),
    dueAt: dueAt(resource),
    resource,
    terms: {
      ...readTaskTerms(resource),
      wanted: documentRequest.asks.map(({ need, sequence }) => ({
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
