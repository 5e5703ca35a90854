import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { FileProblem } from '../../platform/errors.js';
import { oneOrMore, readYaml, scalar, webUrl } from '../../platform/yaml.js';
import { CRITERION, questionsIn } from './criterion-schema.js';
import { APPROVE, LIMIT } from './limit-schema.js';
import type { Policy } from './policy.js';
import { CODE_KINDS, type CodeKind, type CodeRange, parseRange } from './service-codes.js';

/** What a policy may refer to elsewhere in the plan folder. */
export type PolicyContext = Readonly<{ plans: readonly string[]; systems?: readonly string[] }>;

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

function ranges(kind: CodeKind): z.ZodType<CodeRange[] | undefined> {
  const range = scalar.text.transform((written, context) => {
    const parsed = written.split(',').map((part) => parseRange(kind, part));
    for (const cause of parsed) if (typeof cause === 'string') context.addIssue(cause);
    return parsed.filter((item) => typeof item !== 'string');
  });
  return oneOrMore(range)
    .transform((lists) => lists.flat())
    .optional();
}

export const SERVICES = z
  .strictObject(
    Object.fromEntries((Object.keys(CODE_KINDS) as CodeKind[]).map((kind) => [kind, ranges(kind)])),
  )
  .transform((byKind) => Object.values(byKind).flatMap((list) => list ?? []))
  .refine((list) => list.length > 0, 'names no service');

const loinc = scalar.matching(/^\d{3,7}-\d$/, 'a LOINC code such as 34117-2');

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
      services: SERVICES,
      plans: oneOrMore(planName(context)).optional(),
      effective: z.strictObject({ from: scalar.day.optional(), to: scalar.day.optional() }).optional(),
      coverage: scalar.word('covered', 'excluded').default('covered'),
      authorization: scalar.word('required', 'not required').optional(),
      reason: scalar.text.optional(),
      questionnaire: scalar.matching(/^(https?:\/\/|urn:)\S+$/, "the form's canonical URL").optional(),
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
      if (excluded || policy.authorization === 'not required') {
        for (const key of [
          'questionnaire',
          'documents',
          'criteria',
          'approve',
          'limit',
          'review_by',
        ] as const) {
          if (policy[key]) complain(key, 'applies only where authorization is required');
        }
      }
      if (policy.signed && !policy.questionnaire && !policy.documents)
        complain('signed', 'the policy asks for no documents or questionnaire');
      if (!policy.questionnaire && questionsIn(policy.criteria ?? []).length > 0)
        complain('criteria', 'an answer is tested, but the policy names no questionnaire');
      return policy;
    });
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
  return readYaml(file, bytes, schema, problems).map(({ value, written, line }) => ({
    name: value.name,
    source: `${source}:${line}`,
    ...hashed(written),
    listed: false,
    services: value.services,
    plans: value.plans,
    ...value.effective,
    stance:
      value.coverage === 'excluded'
        ? 'excluded'
        : value.authorization === 'required'
          ? 'authorization'
          : 'no-authorization',
    reason: value.reason,
    criteria: value.criteria ?? [],
    documents: value.documents ?? [],
    questionnaire: value.questionnaire,
    signed: value.signed,
    instructions: value.instructions,
    links: value.links,
    approve: value.approve,
    limits: value.limit,
    repeatable: value.repeatable,
    recentDenialDays: value.recent_denial_days,
    oldestFormDays: value.oldest_form_days,
    reviewBy: value.review_by,
  }));
}

/** Example cases sit beside the policies. */
export const CASES_FILE = /\.cases\.ya?ml$/i;
