import type { CommunicationRequest, Extension, Reference, Task, TaskInput } from '@medplum/fhirtypes';
import { coded, present } from '../../../fhir/elements.js';
import { nonEmpty } from '../../../fhir/json.js';
import { SYSTEM, x12 } from '../../../fhir/systems.js';
import {
  type DocumentRequest,
  describeNeeds,
  documentRequestId,
} from '../../../payer/authorizations/asks.js';
import { type Ask, itemNumber, type Need } from '../../../payer/authorizations/authorization.js';
import { PAS_CODES, pas } from '../../../profiles/pas/urls.js';
import { ourIdentifier } from '../../identifiers.js';
import { describeParty } from '../../parties.js';
import { QUESTIONNAIRE_LOINC, REQUEST_STATUSES, TASK_STATUSES } from '../codes.js';
import { citeParty } from './write-care.js';
import { extension, type ResponseContext } from './write-context.js';
import { diagnosisConcept } from './write-items.js';

function modifierOf(need: Need): Extension[] {
  return need.kind === 'document' && need.modifier
    ? [extension('contentModifier', { valueCodeableConcept: coded(SYSTEM.loinc, need.modifier) })]
    : [];
}

export function writeCommunicationRequest(
  { number, sequence, need, at, status }: Ask,
  context: ResponseContext,
): CommunicationRequest {
  const { authorization, request, echo, dialect } = context;
  const claim = request.claim.resource;
  const document = need.kind === 'document' ? need : undefined;
  const line = [extension('serviceLineNumber', { valuePositiveInt: sequence })];
  const item = document?.aboutDiagnosis
    ? authorization.items.find(({ requested }) => requested.sequence === sequence)
    : undefined;
  const about = (item?.requested.diagnoses ?? []).map((code) =>
    extension('communicatedDiagnosis', { valueCodeableConcept: diagnosisConcept(code) }),
  );
  return {
    resourceType: 'CommunicationRequest',
    id: `${authorization.id}-ask-${number}`,
    // PAS profiles only a request that is still open.
    meta: status === 'open' ? { profile: [pas('communicationrequest')] } : undefined,
    extension: dialect.lineOnRequest ? line : undefined,
    identifier: [ourIdentifier(context, 'tracking-id', authorization.id)],
    status: REQUEST_STATUSES[status],
    category: document?.reportType ? [coded(x12(755), document.reportType)] : undefined,
    medium: [coded(PAS_CODES, 'CDEX')],
    subject: echo.cite(claim.patient),
    payload: [
      {
        extension: nonEmpty([...(dialect.lineOnRequest ? [] : line), ...modifierOf(need), ...about]),
        contentString: document?.loinc ?? QUESTIONNAIRE_LOINC,
      },
    ],
    authoredOn: at,
    requester: echo.cite(claim.insurer),
    recipient: nonEmpty(present([citeParty(claim.provider, context)])),
    sender: request.followTo('Organization', claim.provider, request.claim) && echo.cite(claim.provider),
  };
}

function taskInput({ sequence, need }: Ask, context: ResponseContext): TaskInput {
  const { taskLine, questionnaireInput } = context.dialect;
  const lineNumber =
    taskLine === 'paLineNumber' ? { valueInteger: sequence } : { valuePositiveInt: sequence };
  const line = [extension(taskLine, lineNumber)];
  if (need.kind === 'document') {
    return {
      extension: taskLine === 'paLineNumber' ? line : [...line, ...modifierOf(need)],
      type: coded(PAS_CODES, 'attachments-needed'),
      valueCodeableConcept: { ...coded(SYSTEM.loinc, need.loinc), text: need.name },
    };
  }
  const number = itemNumber(context.authorization.id, sequence);
  const value =
    questionnaireInput === 'questionnaires-needed'
      ? { valueIdentifier: ourIdentifier(context, 'questionnaire-context', number) }
      : { valueString: number };
  return { extension: line, type: coded(PAS_CODES, questionnaireInput), ...value };
}

function byIdentifier(reference: Reference | undefined, { request }: ResponseContext): Reference<never> {
  const { identifiers, name } = describeParty(reference, request.claim, request);
  const { system, value = name ?? 'unknown' } =
    identifiers.find((identifier) => identifier.system === SYSTEM.npi) ?? identifiers[0] ?? {};
  return { identifier: { system, value } };
}

const TASK_CODES: Readonly<Record<Need['kind'], string>> = {
  document: 'attachment-request-code',
  form: 'attachment-request-questionnaire',
};

export function writeTask({ name, kind, at, status, asks }: DocumentRequest, context: ResponseContext): Task {
  const { authorization, request, echo, fhirBase } = context;
  const claim = request.claim.resource;
  const reasons = {
    open: describeNeeds(asks.map(({ need }) => need)),
    answered: 'Received.',
    withdrawn: 'No longer needed.',
  };
  return {
    resourceType: 'Task',
    id: documentRequestId(authorization, name),
    // PAS's profile has no status for a Task that is withdrawn.
    meta: status === 'withdrawn' ? undefined : { profile: [pas('task')] },
    identifier: [ourIdentifier(context, 'tracking-id', authorization.id)],
    status: TASK_STATUSES[status],
    statusReason: { text: reasons[status] },
    intent: 'order',
    code: coded(PAS_CODES, TASK_CODES[kind]),
    for: echo.cite(claim.patient),
    authoredOn: at,
    requester: byIdentifier(claim.insurer, context),
    owner: byIdentifier(claim.provider, context),
    reasonCode: coded(PAS_CODES, 'priorAuthorization'),
    reasonReference: echo.citeClaim(),
    restriction: { period: { end: authorization.clock.dueAt } },
    input: [
      { type: coded(PAS_CODES, 'payer-url'), valueUrl: `${fhirBase}/$submit-attachment` },
      ...asks.map((ask) => taskInput(ask, context)),
    ],
  };
}
