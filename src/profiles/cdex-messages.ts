import { type JsonObject, objectOf, textOf, valuesAt } from '../fhir/json.js';
import type { Node } from '../validation/node.js';
import type { Finding } from '../validation/run.js';
import { SUBMISSION_CHECKS } from './cdex/submission-checks.js';
import { CDEX_TEMP, cdex } from './cdex/urls.js';
import { HREX_CODES, hrex } from './hrex/urls.js';
import type { Message } from './message.js';
import { PAS_CODES } from './pas/urls.js';
import { hasCode } from './predicates.js';
import { ASSERTION, CARD_NUMBER, FORM, PARTIES } from './tolerance/common.js';
import { Reads } from './tolerance/reads.js';

const FROM_A_GUIDE = /^http:\/\/hl7\.org\/fhir\/(us|uv)\//;

/** The name of the attachment's part whose value or resource holds this node. */
function partAround(node: Node): unknown {
  const line: Node[] = [];
  for (let at = node.parent; at; at = at.parent) line.push(at);
  const part = line.at(-3);
  return part?.field?.key === 'part' ? part.object.name : undefined;
}

/** An attachment's content refers to the provider's own records, and may follow any version of any guide. */
function isBeyondR4({ node, rule, profile, key }: Finding): boolean {
  if (rule === 'reference' && !textOf(node.object.reference)?.startsWith('#')) return true;
  return FROM_A_GUIDE.test(profile ?? key ?? '');
}

const ABOUT = 'status? subject? patient? contained';
const SIGNATURE = 'extension:questionnaireresponse-signature*';

/** The body of `$submit-attachment`. It has no `respell`, because a signature is verified on the JSON as it came. */
export const SUBMIT_ATTACHMENT: Message = {
  name: 'submit-attachment',
  resourceType: 'Parameters',
  profile: () => cdex('cdex-parameters-submit-attachment'),
  resembles: (body) =>
    valuesAt(body, 'parameter.name').some((name) => name === 'TrackingId' || name === 'AttachTo'),
  checks: SUBMISSION_CHECKS,
  ignores(finding) {
    const part = partAround(finding.node);
    return part === 'Code'
      ? ['code', 'binding'].includes(finding.rule)
      : part === 'Content' && isBeyondR4(finding);
  },
  reads: new Reads({
    Parameters: 'parameter!',
    'Parameters.parameter': 'name! value! resource! part! $inv-1',
    // Of any content: whether it still stands, whom it is about, and what kind of document it is.
    Resource: ABOUT,
    Patient: 'id identifier birthDate',
    Identifier: CARD_NUMBER,
    Reference: 'identifier',
    Bundle: 'entry signature*',
    'Bundle.entry': 'resource',
    Composition: `${ABOUT} type?`,
    DiagnosticReport: `${ABOUT} code?`,
    DocumentReference: `${ABOUT} docStatus type content`,
    'DocumentReference.content': 'attachment',
    Attachment: 'contentType data url size hash',
    Binary: 'id contentType data',
    ...FORM,
    QuestionnaireResponse: `${FORM.QuestionnaireResponse} subject ${SIGNATURE} extension:ext-coverage-information`,
    'QuestionnaireResponse.item': `linkId answer item ${SIGNATURE}`,
    Extension: `url value ${ASSERTION}`,
  }),
};

const ATTACHMENT_REQUEST = cdex('cdex-task-attachment-request');

const TASK_KINDS = [
  { system: PAS_CODES, code: /^attachment-request-/, profile: ATTACHMENT_REQUEST },
  { system: CDEX_TEMP, code: /^data-request-/, profile: cdex('cdex-task-data-request') },
  { system: HREX_CODES, code: /^data-request$/, profile: hrex('task-data-request') },
];

function taskProfile(task: JsonObject): string {
  const codings = valuesAt(task, 'code.coding').map(objectOf);
  const kind = TASK_KINDS.find(({ system, code }) =>
    codings.some((coding) => coding.system === system && code.test(textOf(coding.code) ?? '')),
  );
  return kind?.profile ?? ATTACHMENT_REQUEST;
}

/** A request for attachments or data, as the payer sends it and as the provider updates it. */
export const TASK_REQUEST: Message = {
  name: 'task',
  resourceType: 'Task',
  profile: (_release, body) => taskProfile(objectOf(body)),
  // PAS's own Task has the codes of an attachment request too, but no tracking id.
  resembles: (body) =>
    body.resourceType === 'Task' &&
    (taskProfile(body) !== ATTACHMENT_REQUEST || hasCode(body, 'identifier.type', 'tracking-id', CDEX_TEMP)),
  checks: [],
  // The Task itself goes on to the provider, whose systems may read any of it.
  reads: new Reads({
    Task: '* contained',
    Patient: 'id identifier',
    Identifier: CARD_NUMBER,
    PractitionerRole: PARTIES.PractitionerRole,
  }),
};
