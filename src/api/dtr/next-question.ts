import type { Extension, QuestionnaireItem, QuestionnaireResponse } from '@medplum/fhirtypes';
import { answersOf, containedForm, formOf } from '../../fhir/answers.js';
import { dayIn } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { nonEmpty, quote } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { decideItems } from '../../payer/authorizations/apply-policies.js';
import { readRecords } from '../../payer/authorizations/read-records.js';
import type { FormDetermination } from '../../payer/coverage-info/form-sessions.js';
import { canonicalOf, type Form, isAdaptive } from '../../payer/forms/form.js';
import { nextStep } from '../../payer/forms/next-step.js';
import { memberById } from '../../payer/members/member.js';
import type { Write } from '../../platform/database.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { DTR } from '../../profiles/dtr/urls.js';
import { NEXT_QUESTION } from '../../profiles/dtr-messages.js';
import { issuesToOutcome } from '../../validation/issue.js';
import { checkedInTime, fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Exchange, type Operation } from '../http/operation.js';
import { onlyNpi } from '../parties.js';
import type { DtrDeps } from './deps.js';
import { FOR_APPS } from './dialect.js';
import { measured } from './metrics.js';
import { writeContained } from './write-form.js';

/** Validates the answers so far as if they were final, against our own copy of the form (spec-147). */
function requireAnswers(
  response: QuestionnaireResponse,
  { questionnaire }: Form,
  asked: QuestionnaireItem[],
  { release }: Exchange,
  { plan }: DtrDeps,
): void {
  const form = { resourceType: 'Questionnaire', id: 'asked', status: 'active', item: nonEmpty(asked) };
  // A group that was asked and left out still owes its required answers.
  const skipped = asked.filter(
    ({ type, linkId }) => type === 'group' && !response.item?.some((given) => given.linkId === linkId),
  );
  const item = nonEmpty([...(response.item ?? []), ...skipped.map(({ linkId }) => ({ linkId }))]);
  const probe = {
    resourceType: 'QuestionnaireResponse',
    contained: [form, ...(questionnaire.contained ?? [])],
    questionnaire: '#asked',
    status: 'completed',
    item,
  };
  const { issues } = checkedInTime(plan.conformance.checkPlain(JSON.parse(JSON.stringify(probe)), release));
  const faults = issues.filter(({ rule }) => rule === 'answer');
  if (faults.length) throw new Refusal(400, issuesToOutcome(faults));
}

type Concluded = Readonly<{ extension: Extension; writes: readonly Write[]; id: string }>;

/** Runs the policy that decides PAS requests on the finished form's answers. No authorization is issued here. */
async function conclude(
  response: QuestionnaireResponse,
  form: Form,
  { caller, trail, receivedAt }: Exchange,
  { db, formSessions, assertions, members, plan, forms }: DtrDeps,
): Promise<Concluded | undefined> {
  const id = response.identifier?.value ?? '';
  const session = await formSessions.find(id, caller.clientId);
  const questionnaire = canonicalOf(form.questionnaire);
  if (!session || forms.canonical(session.form) !== questionnaire) return undefined;
  const member = await memberById(members, session.memberId);
  const today = dayIn(plan.settings.time_zone, receivedAt);
  // The session began with only a card number, which is too little proof to disclose past coverage.
  if (!member || (session.item.start ?? today) < today) return undefined;
  const evidence = {
    documentation: [],
    forms: [{ questionnaire, answers: answersOf(response) }],
    evaluate: () => [],
  };
  // For the same reason the member's history is left out. The request that carries the form will meet it.
  const { enrollment } = session;
  const provider = { npis: present([onlyNpi(caller)?.value]), tins: [] };
  const reading = { memberId: member.memberId, asker: [] };
  const records = await readRecords(db, reading, {
    lookups: [],
    npis: provider.npis,
    performers: provider.npis,
    plans: member.coverages.map((each) => each.plan),
  });
  const [{ decision } = {}] = decideItems([session.item], evidence, {
    plan,
    member,
    enrollment,
    provider,
    records,
    today,
  });
  if (!decision) return undefined;
  trail.note({ memberId: session.memberId });
  const determination: FormDetermination =
    decision.outcome === 'denied'
      ? { covered: 'not-covered' }
      : {
          covered: 'covered',
          authorization: decision.outcome === 'not-required' ? 'no-auth' : 'auth-needed',
        };
  const text =
    'grant' in decision || !('reason' in decision)
      ? 'These answers meet the criteria. Send them with the prior authorization request.'
      : decision.reason.text;
  // A form that CRD asked for updates that assertion.
  const { assertionId } = session;
  const parts = present<Extension>([
    { url: 'coverage', valueReference: { reference: session.coverage } },
    { url: 'covered', valueCode: determination.covered },
    determination.authorization && { url: 'pa-needed', valueCode: determination.authorization },
    { url: 'reason', valueCodeableConcept: { text } },
    { url: 'date', valueDate: today },
    { url: 'coverage-assertion-id', valueString: assertionId ?? id },
  ]);
  return {
    id: assertionId ?? id,
    extension: { url: COVERAGE_INFORMATION, extension: parts },
    writes: [
      formSessions.conclude(id, determination),
      ...(assertionId ? [assertions.conclude(assertionId, determination)] : []),
    ],
  };
}

const work = measured('nextq', fhirInput<QuestionnaireResponse>(NEXT_QUESTION), async (call, deps) => {
  const { meta, text, ...sent } = call.body.resource;
  const theirs = containedForm(sent);
  const form = deps.forms.find(formOf(sent) ?? '');
  if (!theirs || !form || !isAdaptive(form))
    throw Refusal.of(
      400,
      'not-found',
      theirs
        ? `This plan has no adaptive form ${quote(formOf(sent))}.`
        : 'Expected the response to contain its Questionnaire, and to name it as #id.',
      'QuestionnaireResponse.questionnaire',
    );
  const { asked, items, answers, fresh } = nextStep(
    form.questionnaire,
    (theirs.item ?? []).map(({ linkId }) => linkId),
    sent.item ?? [],
  );
  const response = { ...sent, item: nonEmpty(answers) };
  requireAnswers(response, form, asked, call, deps);
  const concluded = fresh ? undefined : await conclude(response, form, call, deps);
  const ours = form.questionnaire.contained ?? [];
  const others = (sent.contained ?? []).filter(
    (resource) => resource !== theirs && !ours.some(({ id }) => id === resource.id),
  );
  const used = ours.filter(({ id }) => JSON.stringify(items).includes(`"#${id}"`));
  const extensions = (sent.extension ?? []).filter(({ url }) => url !== COVERAGE_INFORMATION);
  const body: QuestionnaireResponse = {
    ...response,
    contained: [{ ...writeContained(form, call, deps, items), id: theirs.id }, ...used, ...others],
    extension: nonEmpty(present([...extensions, concluded?.extension])),
    status: fresh ? 'in-progress' : 'completed',
    authored: sent.authored ?? call.receivedAt.toISOString(),
  };
  return {
    body,
    forms: [{ reference: canonicalOf(form.questionnaire), adaptive: true }],
    assertionId: concluded?.id,
    writes: concluded?.writes,
  };
});

const operation = {
  name: 'next-question',
  definition: `${DTR}/OperationDefinition/DTR-Questionnaire-next-question`,
};

/** Apps build the address from the payer's base or from the form's adaptive URL, or take that URL as it is. */
const PATHS = {
  nextQuestion: '/Questionnaire/$next-question',
  nextQuestionAtBase: '/$next-question',
  nextQuestionAdaptive: '/adaptive/Questionnaire/$next-question',
  nextQuestionAdaptiveAtBase: '/adaptive/$next-question',
  nextQuestionAtAdaptiveUrl: '/adaptive',
};

export const NEXT_QUESTION_OPERATIONS: readonly Operation<DtrDeps>[] = Object.entries(PATHS).map(
  ([name, path]) =>
    defineOperation({
      ...work,
      id: `dtr.${name}`,
      summary: 'Get the next questions of an adaptive form',
      route: `POST [base]${path}`,
      access: FOR_APPS,
      capability: path.startsWith('/adaptive')
        ? undefined
        : { resource: path.startsWith('/Questionnaire') ? 'Questionnaire' : undefined, operation },
      responses: { 200: 'The QuestionnaireResponse, with more questions or completed.' },
    }),
);
