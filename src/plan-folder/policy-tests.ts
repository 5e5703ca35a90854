import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { QuestionnaireItem } from '@medplum/fhirtypes';
import type { Answer } from '../fhir/answers.js';
import { type Day, dayIn } from '../fhir/dates.js';
import { present } from '../fhir/elements.js';
import { decideItems } from '../payer/authorizations/apply-policies.js';
import type { Item } from '../payer/authorizations/authorization.js';
import { candidatesFor } from '../payer/authorizations/choose-policy.js';
import type { Evidence } from '../payer/authorizations/request.js';
import { requirementsFor } from '../payer/authorizations/requirement.js';
import { itemsUnder, pick } from '../payer/forms/form.js';
import type { Plan } from '../payer/plan.js';
import type { Question } from '../payer/policies/policy.js';
import { CASES_FILE } from '../payer/policies/read-policy.js';
import type { FileProblem } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';
import { readYaml } from '../platform/yaml.js';
import { caseSchema, factsOf, type TestCase } from './test-case.js';

export type CaseResult = FileProblem & Readonly<{ passed: boolean }>;

/** @param type that of the question, if its form is known */
function toAnswer(text: string, type?: string): Answer {
  if (type === 'choice' || type === 'text') return text;
  if (/^(yes|no|true|false)$/i.test(text)) return /^[yt]/i.test(text);
  return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? Number(text) : text;
}

const ANSWER_TYPES: Readonly<Record<string, string | undefined>> = {
  boolean: 'boolean',
  integer: 'number',
  decimal: 'number',
};

/** Why a case's answers do not fit the form, if so. A misspelt question would otherwise pass as a missing answer. */
function answerFault(
  answers: ReadonlyMap<string, readonly Answer[]>,
  items: readonly QuestionnaireItem[],
  questions: readonly Question[],
): string | undefined {
  for (const [linkId, values] of answers) {
    const item = items.find((each) => each.linkId === linkId);
    if (!item) return `the form has no question "${linkId}"`;
    if (values.some((value) => typeof value !== (ANSWER_TYPES[item.type] ?? typeof value)))
      return `"${linkId}" takes an answer of the type ${item.type}`;
    const options = questions
      .filter(({ id }) => id === linkId)
      .flatMap((question) => question.options?.map(({ code }) => code) ?? []);
    if (
      options.length &&
      values.some((value) => !options.some((code) => code.toLowerCase() === String(value).toLowerCase()))
    )
      return `"${linkId}" takes one of ${options.join(', ')}`;
  }
  return undefined;
}

/** How a decision differs from what a case expects. A reason is matched by a part of it, or of what staff are told. */
function differences({ reason, ...expected }: TestCase['expect'], { decision, plan }: Item): string[] {
  const grant = 'grant' in decision ? decision.grant : undefined;
  const found = {
    outcome: decision.outcome,
    policy: decision.basis.policy?.name,
    plan,
    quantity: grant?.quantity,
    from: grant?.start,
    to: grant?.end,
  };
  const why = [
    ...new Set(present(['reason' in decision && decision.reason.text, ...(decision.basis.findings ?? [])])),
  ];
  const said = why.filter((text, index) => index === 0 || !why[0]?.includes(text)).join(' ');
  if (found.outcome !== expected.outcome)
    return [`expected ${expected.outcome}, found ${found.outcome}${said && ` (${said})`}`];
  return present([
    ...(['policy', 'plan', 'quantity', 'from', 'to'] as const).map(
      (name) =>
        expected[name] !== undefined &&
        expected[name] !== found[name] &&
        `expected ${name} ${expected[name]}, found ${found[name] ?? 'none'}`,
    ),
    reason &&
      !said.toLowerCase().includes(reason.toLowerCase()) &&
      `expected a reason with "${reason}", found ${said ? `"${said}"` : 'none'}`,
  ]);
}

function run(given: TestCase, plan: Plan, today: Day): Pick<CaseResult, 'passed' | 'cause'> {
  const { answers } = given;
  const { item, facts } = factsOf(given, plan, today);
  const { policies: book, forms: all } = plan;
  const policies = requirementsFor(item, facts).flatMap(({ plan: id, policy }) =>
    present([policy, ...candidatesFor(item, id, item.start ?? today, book)]),
  );
  const questionnaires = [...new Set(present(policies.map(({ questionnaire }) => questionnaire)))];
  const forms = present(questionnaires.map((url) => pick(all.forms, url, (each) => each.questionnaire)));
  const items = forms.flatMap((form) => itemsUnder(form.questionnaire));
  const generated = forms
    .filter(({ isGenerated }) => isGenerated)
    .flatMap((form) => itemsUnder(form.questionnaire));
  const typed = new Map(
    Object.entries(answers ?? {}).map(([linkId, texts]) => {
      const { type } = generated.find((each) => each.linkId === linkId) ?? {};
      return [linkId, texts.map((text) => toAnswer(text, type))];
    }),
  );
  const fault =
    forms.length > 0 &&
    answerFault(
      typed,
      items,
      policies.flatMap(({ questions = [] }) => questions),
    );
  if (fault) return { passed: false, cause: `${given.name}: ${fault}` };
  const evidence: Evidence = {
    // A case tests only the criteria, so its forms and documents count as signed.
    forms: answers
      ? questionnaires.map((questionnaire) => ({
          questionnaire,
          answers: typed,
          signed: true,
          authored: given.form_date ?? facts.today,
        }))
      : [],
    documentation: given.documents.map((about) => ({
      kind: 'document',
      about,
      digest: about,
      withdrawn: false,
      signed: true,
    })),
    clinical: [...given.observations, ...given.conditions, ...given.procedures, ...given.medications],
  };
  const faults = decideItems([item], evidence, facts).flatMap((decided) =>
    differences(given.expect, decided),
  );
  return {
    passed: faults.length === 0,
    cause: faults.length ? `${given.name}: ${faults.join('; ')}` : given.name,
  };
}

/** Runs the example cases that sit beside the policies. A case that cannot be read has failed. */
export function runCases(plan: Plan, now: Date): CaseResult[] {
  const today = dayIn(plan.settings.time_zone, now);
  return filesUnder(join(plan.folder, 'policies'))
    .filter((file) => CASES_FILE.test(file))
    .flatMap((file) => {
      const problems: FileProblem[] = [];
      const cases = readYaml(
        file,
        readFileSync(file),
        caseSchema(Object.keys(plan.settings.plans)),
        problems,
      );
      return [
        ...problems.map((problem) => ({ ...problem, passed: false })),
        ...cases.map(({ value, line }) => ({ file, line, ...run(value, plan, today) })),
      ];
    });
}
