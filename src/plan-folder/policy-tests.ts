import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Answer } from '../fhir/answers.js';
import { addDays, type Day, dayIn } from '../fhir/dates.js';
import { plainDiagnosis } from '../fhir/elements.js';
import { SYSTEM, x12 } from '../fhir/systems.js';
import { decideItems, policyFor } from '../payer/authorizations/apply-policies.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import { type Form, itemsUnder, pick } from '../payer/forms/form.js';
import type { Plan } from '../payer/plan.js';
import { CASES_FILE } from '../payer/policies/read-policy.js';
import { CODE_KINDS, type CodeKind } from '../payer/policies/service-codes.js';
import type { FileProblem } from '../platform/errors.js';
import { filesUnder } from '../platform/files-under.js';
import { oneOrMore, readYaml, scalar } from '../platform/yaml.js';

const KINDS = Object.keys(CODE_KINDS) as [CodeKind, ...CodeKind[]];

const caseOf = (plans: readonly string[]) =>
  z.strictObject({
    name: scalar.text,
    service: z
      .partialRecord(z.enum(KINDS), scalar.text)
      .refine((codes) => Object.keys(codes).length === 1, 'expected one code, such as cpt: 97110'),
    plan: scalar.text
      .refine((name) => plans.includes(name), `expected one of ${plans.join(', ')}`)
      .default(plans[0] ?? ''),
    date: scalar.day.optional(),
    age: scalar.number.refine((age) => age >= 0 && age <= 130, 'expected 0 to 130').default(50),
    diagnoses: oneOrMore(scalar.text).default([]),
    quantity: scalar.number.optional(),
    place_of_service: scalar.text.optional(),
    documents: oneOrMore(scalar.text).default([]),
    answers: z.record(z.string(), oneOrMore(scalar.text)).optional(),
    expect: scalar.word('approved', 'modified', 'denied', 'pended', 'not-required'),
  });

type Case = z.output<ReturnType<typeof caseOf>>;

export type CaseResult = FileProblem & Readonly<{ passed: boolean }>;

function toAnswer(text: string): Answer {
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
  { questionnaire }: Form,
): string | undefined {
  for (const [linkId, values] of answers) {
    const item = itemsUnder(questionnaire).find((each) => each.linkId === linkId);
    if (!item) return `the form has no question "${linkId}"`;
    if (values.some((value) => typeof value !== (ANSWER_TYPES[item.type] ?? typeof value)))
      return `"${linkId}" takes an answer of the type ${item.type}`;
  }
  return undefined;
}

function run(
  given: Case,
  { policies, forms: content }: Plan,
  today: Day,
): Pick<CaseResult, 'passed' | 'cause'> {
  const { plan, date = today, answers } = given;
  const codes = Object.entries(given.service).map(([kind, code]) => ({
    system: kind === 'service_type' ? x12(1365) : SYSTEM[kind as Exclude<CodeKind, 'service_type'>],
    code,
  }));
  const item: RequestedItem = {
    sequence: 1,
    kind: 'service',
    services: [codes],
    start: date,
    quantity: given.quantity,
    placeOfService: given.place_of_service?.padStart(2, '0'),
    diagnoses: given.diagnoses.map(plainDiagnosis),
    concerns: [],
    cancelled: false,
  };
  const policy = policyFor(item, plan, date, policies);
  const questionnaire = typeof policy === 'string' ? undefined : policy.questionnaire;
  const typed = new Map(
    Object.entries(answers ?? {}).map(([linkId, texts]) => [linkId, texts.map(toAnswer)]),
  );
  const form = questionnaire ? pick(content.forms, questionnaire, (each) => each.questionnaire) : undefined;
  const fault = form && answerFault(typed, form);
  if (fault) return { passed: false, cause: `${given.name}: ${fault}` };
  const birthDate = addDays(date, -Math.ceil(given.age * 365.25) - 2);
  const member = {
    memberId: '',
    subscriberId: '',
    firstName: '',
    lastName: '',
    gender: 'unknown',
    birthDate,
    coverages: [{ plan, start: birthDate, end: null }],
  };
  const [{ decision } = {}] = decideItems([item], {
    member,
    policies,
    today,
    evidence: {
      // A case tests only the criteria, so its forms and documents count as signed.
      forms: questionnaire && answers ? [{ questionnaire, answers: typed, signed: true }] : [],
      documentation: given.documents.map((about) => ({
        kind: 'document',
        about,
        digest: about,
        withdrawn: false,
        signed: true,
      })),
      evaluate: () => [],
    },
  });
  const passed = decision?.outcome === given.expect;
  const why = decision && 'reason' in decision ? ` (${decision.reason.text})` : '';
  return {
    passed,
    cause: passed ? given.name : `${given.name}: expected ${given.expect}, found ${decision?.outcome}${why}`,
  };
}

/** Runs the example cases that sit beside the policies. A case that cannot be read has failed. */
export function runCases(plan: Plan, now: Date): CaseResult[] {
  const today = dayIn(plan.settings.time_zone, now);
  return filesUnder(join(plan.folder, 'policies'))
    .filter((file) => CASES_FILE.test(file))
    .flatMap((file) => {
      const problems: FileProblem[] = [];
      const cases = readYaml(file, readFileSync(file), caseOf(Object.keys(plan.settings.plans)), problems);
      return [
        ...problems.map((problem) => ({ ...problem, passed: false })),
        ...cases.map(({ value, line }) => ({ file, line, ...run(value, plan, today) })),
      ];
    });
}
