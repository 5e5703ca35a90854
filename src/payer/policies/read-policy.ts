import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import type { FileProblem } from '../../platform/errors.js';
import { oneOrMore, readYaml, scalar, webUrl } from '../../platform/yaml.js';
import type { ListSettings } from './code-lists/mapping.js';
import { CRITERION, SELECTORS } from './criterion-schema.js';
import { criterionOf, inWordsOf } from './describe.js';
import { APPROVE, LIMIT } from './limit-schema.js';
import { type Criterion, type Policy, questionsIn, testsIn } from './policy.js';
import { misfit, QUESTIONS } from './question-schema.js';
import { narrowToPlans, type PlanFacts } from './scope.js';
import { POLICY_SERVICES } from './services-schema.js';
import { loinc } from './source-schema.js';

/** What a policy may refer to elsewhere in the plan folder. */
export type PolicyContext = Readonly<{
  plans: readonly string[];
  systems?: readonly string[];
  planFacts?: PlanFacts;
  lists?: ListSettings;
}>;

export function hashed(written: unknown): Pick<Policy, 'hash' | 'content'> {
  const content = JSON.stringify(written);
  return { content, hash: createHash('sha256').update(content).digest('hex') };
}

export function unknownPlan(plan: string, { plans }: PolicyContext): string {
  return `"${plan}" is not a plan in payer.yaml, which has ${plans.join(', ')}`;
}

export function unknownSystem(name: string, { systems = [] }: PolicyContext): string {
  return `"${name}" is not a system in payer.yaml, which has ${systems.join(', ') || 'none'}`;
}

/** Plan names are typed in spreadsheets, where letter case drifts. */
export function findPlan(written: string, { plans }: PolicyContext): string | undefined {
  return plans.find((plan) => plan.toLowerCase() === written.toLowerCase());
}

const DOCUMENT = z
  .strictObject({
    loinc,
    name: scalar.text,
    report_type: scalar.matching(/^[0-9A-Z]{2}$/, 'an X12 report type such as M1').optional(),
    modifier: loinc.optional(),
    about_diagnosis: scalar.flag.optional(),
  })
  .transform(({ report_type, about_diagnosis, ...rest }) => ({
    ...rest,
    reportType: report_type,
    aboutDiagnosis: about_diagnosis,
  }));

/** One schema serves all the files of a folder, since a schema is slow the first time that it is used. */
const schemas = new WeakMap<PolicyContext, ReturnType<typeof policySchema>>();

/** The name of a plan in `payer.yaml`, in any letter case. */
export const planName = (context: PolicyContext) =>
  scalar.text.transform(
    (written, issues) =>
      findPlan(written, context) ?? (issues.addIssue(unknownPlan(written, context)) as never),
  );

function policySchema(context: PolicyContext) {
  return z
    .strictObject({
      name: scalar.text,
      description: z.string().optional(),
      id: scalar
        .matching(/^[a-z0-9][a-z0-9-]{0,47}$/, 'a short name of small letters, digits and hyphens')
        .optional(),
      services: POLICY_SERVICES,
      applies_when: oneOrMore(CRITERION).optional(),
      ...SELECTORS,
      plans: oneOrMore(planName(context)).optional(),
      effective: z.strictObject({ from: scalar.day.optional(), to: scalar.day.optional() }).optional(),
      coverage: scalar.word('covered', 'excluded').default('covered'),
      authorization: scalar.word('required', 'not required').optional(),
      reason: scalar.text.optional(),
      questionnaire: scalar.matching(/^(https?:\/\/|urn:)\S+$/, "the form's canonical URL").optional(),
      questions: QUESTIONS.optional(),
      adaptive: scalar.flag.optional(),
      always_form: scalar.flag.optional(),
      documents: oneOrMore(DOCUMENT).optional(),
      signed: scalar.flag.optional(),
      instructions: scalar.text.optional(),
      links: oneOrMore(z.strictObject({ label: scalar.text, url: webUrl })).optional(),
      review_by: scalar.text
        .superRefine(
          (name, issues) =>
            void (context.systems?.includes(name) || issues.addIssue(unknownSystem(name, context))),
        )
        .optional(),
      criteria: oneOrMore(CRITERION).optional(),
      approve: APPROVE.optional(),
      limit: oneOrMore(LIMIT).optional(),
      repeatable: scalar.flag.optional(),
      recent_denial_days: scalar.whole.optional(),
      oldest_form_days: scalar.daysOrAny.optional(),
    })
    .transform((policy, issues) => {
      const complain = (key: string, message: string): void =>
        issues.addIssue({ code: 'custom', path: [key], message });
      const excluded = policy.coverage === 'excluded';
      const { from, to } = policy.effective ?? {};
      if (from && to && from > to) complain('effective', 'from is later than to');
      if (excluded && !policy.reason)
        complain('coverage', 'an exclusion needs a reason, which the provider is told');
      if (excluded && policy.authorization)
        complain('authorization', 'has no meaning for an excluded service');
      if (!excluded && !policy.authorization)
        complain('authorization', 'is missing; write "required" or "not required"');
      const { questions, questionnaire, criteria = [], applies_when = [] } = policy;
      const tests = testsIn([...applies_when, ...criteria]);
      const isAsked = questionsIn(tests).length > 0;
      if (excluded || policy.authorization === 'not required')
        for (const key of [
          'questionnaire',
          'questions',
          'documents',
          'approve',
          'limit',
          'review_by',
        ] as const)
          if (policy[key] && !(isAsked && key.startsWith('question')))
            complain(key, 'applies only where authorization is required');
      if (policy.services.unlisted && (policy.limit || policy.approve?.quantity))
        complain(
          'services',
          'unlisted codes have no quantity in common, so leave out limit and approve.quantity',
        );
      if (questions && questionnaire)
        complain('questions', 'cannot go with questionnaire, since the form is made from them');
      if (policy.adaptive && !questions) complain('adaptive', 'goes only with questions');
      for (const key of ['criteria', 'applies_when'] as const)
        for (const cause of testsIn(policy[key] ?? []).map((test) => questions && misfit(test, questions)))
          if (cause) complain(key, cause);
      if (!questions && !questionnaire) {
        if (policy.signed && !policy.documents)
          complain('signed', 'the policy asks for no documents or questionnaire');
        if (isAsked || tests.some(({ kind }) => kind === 'form-age'))
          complain(
            'criteria',
            'an answer is tested, but the policy names no questionnaire and has no questions',
          );
      }
      return policy;
    });
}

const idOf = (name: string): string =>
  name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 48)
    .replace(/^-|-$/g, '') || 'policy';

type Written = z.output<ReturnType<typeof policySchema>>;

/** Where no authorization is asked for, there is nothing for `criteria` to decide but whether the policy applies. */
function criteriaOf(written: Written): Readonly<{ choosing: Criterion[]; deciding: Criterion[] }> {
  const {
    services: { modifiers },
    criteria = [],
    applies_when = [],
    questions = [],
  } = written;
  const selectors = (Object.keys(SELECTORS) as (keyof typeof SELECTORS)[]).flatMap(
    (key) => written[key] ?? [],
  );
  const isDeciding = written.authorization === 'required';
  const choosing = [
    ...selectors.map(criterionOf),
    ...(modifiers ? [criterionOf({ kind: 'modifier', codes: modifiers })] : []),
    ...applies_when,
    ...(isDeciding ? [] : criteria),
  ];
  return {
    choosing: inWordsOf(choosing, questions),
    deciding: isDeciding ? inWordsOf(criteria, questions) : [],
  };
}

/** The policies of one YAML file, which `---` lines separate. */
export function readPolicies(
  file: string,
  source: string,
  bytes: Uint8Array,
  context: PolicyContext,
  problems: FileProblem[],
): Policy[] {
  const schema = schemas.get(context) ?? policySchema(context);
  schemas.set(context, schema);
  return readYaml(file, bytes, schema, problems).map(({ value, written, line }): Policy => {
    const { choosing, deciding } = criteriaOf(value);
    return {
      name: value.name,
      id: value.id ?? idOf(value.name),
      description: value.description,
      source: `${source}:${line}`,
      ...hashed(written),
      listed: false,
      services: value.services.ranges,
      unlisted: value.services.unlisted,
      ...narrowToPlans(value.plans, choosing, context.planFacts),
      ...value.effective,
      stance:
        value.coverage === 'excluded'
          ? 'excluded'
          : value.authorization === 'required'
            ? 'authorization'
            : 'no-authorization',
      reason: value.reason,
      criteria: deciding,
      documents: value.documents ?? [],
      questionnaire: value.questionnaire,
      questions: value.questions,
      adaptive: value.adaptive,
      alwaysForm: value.always_form,
      signed: value.signed,
      instructions: value.instructions,
      links: value.links,
      approve: value.approve,
      limits: value.limit,
      repeatable: value.repeatable,
      recentDenialDays: value.recent_denial_days,
      oldestFormDays: value.oldest_form_days,
      reviewBy: value.review_by,
    };
  });
}

/** Example cases sit beside the policies. */
export const CASES_FILE = /\.cases\.ya?ml$/i;

/** Where a policy stands in a plan folder. */
export function placeOfPolicy(folder: string, { source }: Policy): Omit<FileProblem, 'cause'> {
  const [, file = source, line] = /^(.*):(\d+)$/.exec(source) ?? [];
  return { file: join(folder, file), line: Number(line) || undefined };
}
