import type { QuestionnaireItem, QuestionnaireResponse } from '@medplum/fhirtypes';
import { answersOf, containedForm, formOf } from '../../fhir/answers.js';
import { dayIn } from '../../fhir/dates.js';
import { present } from '../../fhir/elements.js';
import { nonEmpty, quote } from '../../fhir/json.js';
import { Refusal } from '../../fhir/outcome.js';
import { type FormInUse, questionFilter } from '../../payer/coverage-info/form-in-use.js';
import { canonicalOf, type Form, isAdaptive, OFFER } from '../../payer/forms/form.js';
import { nextStep } from '../../payer/forms/next-step.js';
import { memberById } from '../../payer/members/member.js';
import { COVERAGE_INFORMATION } from '../../profiles/crd/urls.js';
import { DTR } from '../../profiles/dtr/urls.js';
import { NEXT_QUESTION } from '../../profiles/dtr-messages.js';
import { issuesToOutcome } from '../../validation/issue.js';
import { checkedInTime, fhirInput } from '../http/fhir-input.js';
import { defineOperation, type Exchange, type Operation } from '../http/operation.js';
import type { DtrDeps } from './deps.js';
import { FOR_APPS } from './dialect.js';
import { measured } from './metrics.js';
import { type Determined, determined, writeDetermination } from './write-determination.js';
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

/** The form's session, if the app kept the identifier that its package had. A form that CRD asked for takes that assertion's id. */
async function formInUse(
  id: string,
  form: Form,
  { caller, trail }: Exchange,
  { formSessions, members, forms }: DtrDeps,
): Promise<FormInUse | undefined> {
  const session = await formSessions.find(id, caller.clientId);
  if (!session || forms.canonical(session.form) !== canonicalOf(form.questionnaire)) return undefined;
  trail.note({ memberId: session.memberId });
  const member = await memberById(members, session.memberId);
  return member && { id: session.assertionId ?? id, session, member };
}

type Ending = Readonly<{ isOffered: boolean; determination?: Determined }>;

/**
 * Ends a form whose own questions are answered. If they meet the criteria, one more asks whether to issue the
 * authorization (spec-41), and there is no determination until that has been asked.
 */
async function end(
  use: FormInUse,
  form: Form,
  response: QuestionnaireResponse,
  offer: Readonly<{ wasAsked: boolean; answer?: boolean }>,
  exchange: Exchange,
  { concludeForm }: DtrDeps,
): Promise<Ending | undefined> {
  const conclusion = await concludeForm(use, canonicalOf(form.questionnaire), answersOf(response), exchange);
  if (!conclusion) return undefined;
  const { decision, mayIssue, settle, outdated } = conclusion;
  if (mayIssue && !offer.wasAsked) return { isOffered: true };
  return {
    isOffered: mayIssue,
    determination: determined(decision, await settle(mayIssue ? offer.answer : undefined), outdated),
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
  const today = dayIn(deps.plan.settings.time_zone, call.receivedAt);
  const sessionId = sent.identifier?.value ?? '';
  const use = await formInUse(sessionId, form, call, deps);
  const askedBefore = (theirs.item ?? []).map(({ linkId }) => linkId);
  const isWanted = form.isGenerated
    ? questionFilter(deps.plan, form.questionnaire.url, use, today)
    : undefined;
  const step = nextStep(
    form.questionnaire,
    askedBefore,
    sent.item ?? [],
    isWanted && ((linkId, item) => isWanted(linkId, answersOf({ ...sent, item }))),
  );
  const wasAsked = askedBefore.includes(OFFER.linkId);
  const accepted = (sent.item ?? []).filter(({ linkId }) => wasAsked && linkId === OFFER.linkId);
  requireAnswers({ ...sent, item: [...step.answers, ...accepted] }, form, [...step.asked, OFFER], call, deps);
  const offer = { wasAsked, answer: accepted[0]?.answer?.[0]?.valueBoolean };
  const ending =
    use && !step.fresh ? await end(use, form, { ...sent, item: step.answers }, offer, call, deps) : undefined;
  const { isOffered, determination } = ending ?? {};
  const items = isOffered ? [...step.items, OFFER] : step.items;
  const ours = form.questionnaire.contained ?? [];
  const others = (sent.contained ?? []).filter(
    (resource) => resource !== theirs && !ours.some(({ id }) => id === resource.id),
  );
  const used = ours.filter(({ id }) => JSON.stringify(items).includes(`"#${id}"`));
  const extensions = (sent.extension ?? []).filter(({ url }) => url !== COVERAGE_INFORMATION);
  const body: QuestionnaireResponse = {
    ...sent,
    item: nonEmpty(isOffered ? [...step.answers, ...accepted] : step.answers),
    contained: [{ ...writeContained(form, call, deps, items), id: theirs.id }, ...used, ...others],
    extension: nonEmpty(
      present([...extensions, use && determination && writeDetermination(determination, use, today)]),
    ),
    status: step.fresh || (isOffered && !wasAsked) ? 'in-progress' : 'completed',
    authored: sent.authored ?? call.receivedAt.toISOString(),
  };
  const { formSessions, assertions } = deps;
  const said = determination && {
    covered: determination.covered,
    authorization: determination.authorization,
  };
  return {
    body,
    forms: [{ reference: canonicalOf(form.questionnaire), adaptive: true }],
    assertionId: said && use?.id,
    writes: present([
      use && formSessions.save(sessionId, JSON.stringify({ ...body, id: sessionId }), said),
      said && use?.session.assertionId && assertions.conclude(use.id, said),
    ]),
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
