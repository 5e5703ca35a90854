import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type {
  DocumentReference,
  QuestionnaireResponse,
  QuestionnaireResponseItemAnswer,
} from '@medplum/fhirtypes';
import { RequestBundle } from '../../api/pas/request/request-bundle.js';
import { type Answer, formOf } from '../../fhir/answers.js';
import { codeIn, diagnosisIn } from '../../fhir/elements.js';
import { orNotFound } from '../../fhir/outcome.js';
import { SYSTEM } from '../../fhir/systems.js';
import { type AuditRow, searchAudit } from '../../payer/access/audit.js';
import { type Attachment, type Document, kindOf } from '../../payer/attachments/attachment.js';
import { type CoverageAlert, coverageAlerts } from '../../payer/authorizations/coverage-alerts.js';
import { isDirect, readDirect } from '../../payer/authorizations/direct-request.js';
import { key } from '../../payer/authorizations/keys.js';
import { memberOrDown } from '../../payer/authorizations/member-of.js';
import type { FilledForm } from '../../payer/authorizations/request.js';
import type { QueueEntry } from '../../payer/authorizations/review-queue.js';
import { allVersionsOf, type Versions } from '../../payer/authorizations/versions.js';
import type { Member } from '../../payer/members/member.js';
import { may, type Staff } from '../../payer/staff/roles.js';
import type { TaskRecord } from '../../payer/tasks/task.js';
import { allOf } from '../../platform/lazy-lists.js';
import type { Visit } from '../page.js';
import type { CaseDeps } from './deps.js';
import { type Statement, statementsIn } from './statements.js';

/** A file or resource of a case, however it came. `path` is where it is downloaded, below the case. */
export type CaseDocument = Pick<Document, 'title' | 'contentType' | 'size' | 'current' | 'lines'> &
  Readonly<{ at: string; path?: string; code?: string; signature?: Document['signature'] }>;

export type CompletedForm = Readonly<{
  response: QuestionnaireResponse;
  at: string;
  /** Whether the same form came again later. */
  superseded?: boolean;
  signature?: Document['signature'];
}>;

export type CaseFile = QueueEntry &
  Readonly<{
    versions: Versions;
    /** `down` when the member source does not answer. */
    member?: Member | 'down';
    /** Descriptions that the provider gave, by ICD-10-CM code without its dot. */
    diagnoses: ReadonlyMap<string, string>;
    files: readonly CaseDocument[];
    completedForms: readonly CompletedForm[];
    /** What the latest request states. */
    statements: readonly Statement[];
    attachments: readonly Attachment[];
    tasks: readonly TaskRecord[];
    reviewers: readonly Staff[];
    coverageAlert?: CoverageAlert;
    access?: readonly AuditRow[];
  }>;

const MOST_FORMS = 20;

export async function requestedCase({ params }: Visit, { reviewQueue }: CaseDeps): Promise<QueueEntry> {
  return orNotFound(await reviewQueue.find(params.id ?? ''), 'No case has this reference.');
}

/** Each file that a request holds, in an order that never changes. */
export function filesIn(request: RequestBundle) {
  return request
    .all('DocumentReference')
    .flatMap(({ resource }) => resource.content.map(({ attachment }) => ({ resource, attachment })));
}

const titleOf = ({ description, type }: DocumentReference): string | undefined =>
  description ?? type?.text ?? type?.coding?.[0]?.display;

function answerOf(value: Answer): QuestionnaireResponseItemAnswer {
  if (typeof value === 'object') return { valueQuantity: value };
  if (typeof value === 'boolean') return { valueBoolean: value };
  return typeof value === 'number' ? { valueDecimal: value } : { valueString: value };
}

/** A form of a direct request, which has its answers and no resource. */
function asResponse({ questionnaire, answers }: FilledForm): QuestionnaireResponse {
  const item = [...answers].map(([linkId, given]) => ({ linkId, answer: given.map(answerOf) }));
  return { resourceType: 'QuestionnaireResponse', status: 'completed', questionnaire, item };
}

type Sent = Pick<CaseFile, 'files' | 'completedForms' | 'diagnoses' | 'statements'>;

/** Reads a case's requests. What an update repeats is listed once. One request is in memory at a time. */
async function readRequests(versions: Versions, { authorizations }: CaseDeps): Promise<Sent> {
  const files = new Map<string, CaseDocument>();
  const completedForms = new Map<string, CompletedForm>();
  const diagnoses = new Map<string, string>();
  let statements: Statement[] = [];
  for (const { id, version, changedAt: at, rejection, cause } of versions.filter(
    ({ cause }) =>
      cause === 'submitted' ||
      cause === 'imported' ||
      cause === 'appeal-received' ||
      cause === 'updated' ||
      cause === 'cancelled',
  )) {
    const received = await authorizations.received((await authorizations.version(id, version)).submissionId);
    const request = RequestBundle.stored(received);
    const responses = isDirect(received)
      ? readDirect(received).evidence.forms.map(asResponse)
      : request.all('QuestionnaireResponse').map(({ resource }) => resource);
    if (cause !== 'cancelled') statements = statementsIn(request, rejection !== undefined);
    for (const [index, { resource, attachment }] of filesIn(request).entries()) {
      const { data, url, title = titleOf(resource), contentType = '' } = attachment;
      const digest = createHash('sha256')
        .update(data ?? url ?? '')
        .digest('hex');
      const listed = {
        title,
        contentType,
        at,
        lines: [],
        size: Buffer.byteLength(data ?? '', 'base64'),
        code: codeIn(resource.type, SYSTEM.loinc),
        path: data && `/requests/${version}/${index}`,
      };
      files.set(digest, { ...(files.get(digest) ?? listed), current: resource.status === 'current' });
    }
    for (const response of responses) {
      const said = JSON.stringify([response.questionnaire, response.status, response.item]);
      completedForms.set(said, { response, at });
    }
    for (const { diagnosisCodeableConcept: concept } of request.claim.resource.diagnosis ?? []) {
      const text = concept?.text ?? concept?.coding?.[0]?.display;
      if (text) diagnoses.set(diagnosisIn(concept) ?? '', text);
    }
  }
  return { files: [...files.values()], completedForms: [...completedForms.values()], diagnoses, statements };
}

async function readAttached(
  attachments: readonly Attachment[],
  deps: CaseDeps,
): Promise<Pick<Sent, 'files' | 'completedForms'>> {
  const all = attachments.flatMap((attachment) =>
    attachment.documents.map((document) => ({ attachment, document })),
  );
  const completedForms: CompletedForm[] = [];
  for (const { attachment, document } of all
    .filter((each) => kindOf(each.document) === 'form')
    .slice(-MOST_FORMS))
    completedForms.push({
      response: JSON.parse(String(await buffer(deps.attachments.read(attachment, document)))),
      at: attachment.receivedAt,
      signature: document.signature,
    });
  const files = all.map(({ attachment: { id, receivedAt }, document }) => ({
    ...document,
    title: document.title ?? (document.form ? 'Questionnaire answers' : document.resourceType),
    at: receivedAt,
    code: document.codes[0]?.code,
    path: `/attachments/${id}/${document.position}`,
  }));
  return { files, completedForms };
}

export async function readCase(
  entry: QueueEntry,
  { staff, context: { now } }: Visit,
  deps: CaseDeps,
): Promise<CaseFile> {
  const { db, tasks, staffSessions } = deps;
  const { authorization } = entry;
  const { id, memberId } = authorization;
  const [versions = [authorization] as const] = await allVersionsOf(db, [id]);
  const [[coverageAlert], sent, attachments, member, asked, reviewers, access] = await Promise.all([
    coverageAlerts(db, 1, id),
    readRequests(versions, deps),
    deps.attachments.of({ authorizationId: id }),
    memberOrDown(deps.members, authorization),
    allOf(tasks.scan({ keys: [[key('authorization', id)]], count: 50 })),
    staffSessions.reviewers(now),
    may(staff, 'inspect') && memberId
      ? searchAudit(db, { memberId, entity: `ClaimResponse/${id}`, operation: 'console.case', count: 10 })
      : undefined,
  ]);
  const attached = await readAttached(attachments, deps);
  const formIn = (response: QuestionnaireResponse): string => deps.forms.canonical(formOf(response) ?? '');
  const newestFirst = <T extends Readonly<{ at: string }>>(all: readonly T[]): T[] =>
    all.toSorted((a, b) => b.at.localeCompare(a.at));
  const forms = newestFirst([...sent.completedForms, ...attached.completedForms]);
  const isSuperseded = (form: CompletedForm): boolean =>
    forms.some(({ at, response }) => at > form.at && formIn(response) === formIn(form.response));
  const isListed = reviewers.some((each) => each.id === staff.id);
  return {
    ...entry,
    coverageAlert,
    versions,
    member,
    attachments,
    access,
    tasks: asked,
    diagnoses: sent.diagnoses,
    statements: sent.statements,
    files: newestFirst([...sent.files, ...attached.files]),
    completedForms: forms.map((form) => ({ ...form, superseded: isSuperseded(form) })),
    reviewers: isListed || !may(staff, 'decide') ? reviewers : [staff, ...reviewers],
  };
}
