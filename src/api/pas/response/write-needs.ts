import type { CommunicationRequest, Extension, Reference, Task, TaskInput } from '@medplum/fhirtypes';
import { coded } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { itemNumber, type Need } from '../../payer/authorizations/authorization.js';
import { PAS_CODES, pas } from '../../profiles/pas/urls.js';
import { QUESTIONNAIRE_LOINC } from './codes.js';
import { describeParty } from './read-parties.js';
import { extension, ourIdentifier, type Writing } from './write-context.js';

type LineNeed = Readonly<{ sequence: number; position: number; need: Need }>;

function needsOf({ authorization }: Writing): LineNeed[] {
  return authorization.items.flatMap(({ requested: { sequence }, decision }) =>
    decision.outcome === 'pended'
      ? decision.needs.map((need, index) => ({ sequence, position: index + 1, need }))
      : [],
  );
}

/** One for each document or form that a pended item waits for. */
export function writeCommunicationRequests(writing: Writing): CommunicationRequest[] {
  const { authorization, request, echo, dialect } = writing;
  const claim = request.claim.resource;
  const isOrganization = request.followTo('Organization', claim.provider, request.claim) !== undefined;
  return needsOf(writing).map(({ sequence, position, need }) => {
    const line = [extension('serviceLineNumber', { valuePositiveInt: sequence })];
    return {
      resourceType: 'CommunicationRequest',
      id: `${itemNumber(authorization.id, sequence)}-${position}`,
      meta: { profile: [pas('communicationrequest')] },
      extension: dialect.lineOnRequest ? line : undefined,
      identifier: [ourIdentifier(writing, 'tracking-id', authorization.id)],
      status: 'active',
      medium: [coded(PAS_CODES, 'CDEX')],
      subject: echo.cite(claim.patient),
      payload: [
        {
          extension: dialect.lineOnRequest ? undefined : line,
          contentString: need.kind === 'document' ? need.loinc : QUESTIONNAIRE_LOINC,
        },
      ],
      authoredOn: authorization.changedAt,
      requester: echo.cite(claim.insurer),
      sender: isOrganization ? echo.cite(claim.provider) : undefined,
    };
  });
}

function taskInput({ sequence, need }: LineNeed, writing: Writing): TaskInput {
  const { taskLine, questionnaireInput } = writing.dialect;
  const line: Extension[] = [
    extension(
      taskLine,
      taskLine === 'paLineNumber' ? { valueInteger: sequence } : { valuePositiveInt: sequence },
    ),
  ];
  if (need.kind === 'document') {
    return {
      extension: line,
      type: coded(PAS_CODES, 'attachments-needed'),
      valueCodeableConcept: { ...coded(SYSTEM.loinc, need.loinc), text: need.name },
    };
  }
  const context = itemNumber(writing.authorization.id, sequence);
  const value =
    questionnaireInput === 'questionnaires-needed'
      ? { valueIdentifier: ourIdentifier(writing, 'questionnaire-context', context) }
      : { valueString: context };
  return { extension: line, type: coded(PAS_CODES, questionnaireInput), ...value };
}

function byIdentifier(reference: Reference | undefined, { request }: Writing): Reference<never> {
  const { identifiers, name } = describeParty(reference, request.claim, request);
  const { system, value = name ?? 'unknown' } =
    identifiers.find((identifier) => identifier.system === SYSTEM.npi) ?? identifiers[0] ?? {};
  return { identifier: { system, value } };
}

const TASK_CODES: Readonly<Record<Need['kind'], string>> = {
  document: 'attachment-request-code',
  form: 'attachment-request-questionnaire',
};

/** One for the documents that are wanted, and one for the forms. */
export function writeTasks(writing: Writing): Task[] {
  const { authorization, request, echo, fhirBase } = writing;
  const claim = request.claim.resource;
  const needs = needsOf(writing);
  return [...new Set(needs.map(({ need }) => need.kind))].map((kind) => ({
    resourceType: 'Task',
    id: `${authorization.id}-${kind}s`,
    meta: { profile: [pas('task')] },
    identifier: [ourIdentifier(writing, 'tracking-id', authorization.id)],
    status: 'requested',
    intent: 'order',
    code: coded(PAS_CODES, TASK_CODES[kind]),
    for: echo.cite(claim.patient),
    authoredOn: authorization.changedAt,
    requester: byIdentifier(claim.insurer, writing),
    owner: byIdentifier(claim.provider, writing),
    reasonCode: coded(PAS_CODES, 'priorAuthorization'),
    reasonReference: echo.citeClaim(),
    input: [
      { type: coded(PAS_CODES, 'payer-url'), valueUrl: `${fhirBase}/$submit-attachment` },
      ...needs.filter(({ need }) => need.kind === kind).map((need) => taskInput(need, writing)),
    ],
  }));
}
