// A test case of `plan test`: what its author may state, and the case that a decision sees for it.

import { z } from 'zod';
import { addDays, type Day } from '../fhir/dates.js';
import { plainDiagnosis, present } from '../fhir/elements.js';
import { SYSTEM } from '../fhir/systems.js';
import type { Case, PlanRules, Records } from '../payer/authorizations/case.js';
import { type HistoryEntry, keysOf, sameServiceRanges } from '../payer/authorizations/member-history.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import type { ClinicalRecord } from '../payer/policies/clinical.js';
import { judged } from '../payer/policies/comparison.js';
import { modifier } from '../payer/policies/criterion-schema.js';
import { ruleKey, testsOf } from '../payer/policies/policy.js';
import { CODE_KINDS, type CodeKind, codeOfKind } from '../payer/policies/service-codes.js';
import { SOURCE_SETTINGS, toSource } from '../payer/policies/source-schema.js';
import { oneOrMore, scalar } from '../platform/yaml.js';

const KINDS = Object.keys(CODE_KINDS) as [CodeKind, ...CodeKind[]];

const service = z
  .partialRecord(z.enum(KINDS), scalar.text)
  .refine((codes) => Object.keys(codes).length === 1, 'expected one code, such as cpt: 97110')
  .transform((codes) => Object.entries(codes).map(([kind, code]) => codeOfKind(kind as CodeKind, code)));

const OUTCOME = scalar.word('approved', 'modified', 'denied', 'pended', 'not-required');

const EXPECTED = z.preprocess(
  (written) => (typeof written === 'string' ? { outcome: written } : written),
  z.strictObject({
    outcome: OUTCOME,
    policy: scalar.text.optional(),
    plan: scalar.text.optional(),
    quantity: scalar.number.optional(),
    from: scalar.day.optional(),
    to: scalar.day.optional(),
    reason: scalar.text.optional(),
  }),
);

/** Records of a kind, each with its codes as a policy writes them, a date, and for an observation its value. */
function records(kind: ClinicalRecord['kind']): z.ZodType<ClinicalRecord[]> {
  const { within_days: _, ...codes } = SOURCE_SETTINGS[kind];
  const record = z
    .strictObject({
      ...codes,
      date: scalar.day.optional(),
      value: scalar.text.optional(),
      unit: scalar.text.optional(),
    })
    .transform(({ date, value, unit, ...written }): ClinicalRecord => {
      const number = Number(value);
      const result = unit
        ? { value: number, system: SYSTEM.ucum, code: unit }
        : Number.isNaN(number)
          ? value
          : number;
      return {
        kind,
        codes: toSource(kind, written).codes,
        start: date,
        values: result === undefined ? [] : [result],
      };
    });
  return oneOrMore(record).default([]);
}

export function caseSchema(plans: readonly string[]) {
  const plan = scalar.text.refine((name) => plans.includes(name), `expected one of ${plans.join(', ')}`);
  const earlier = z.strictObject({
    outcome: scalar.word('approved', 'pended', 'denied').default('approved'),
    service: service.optional(),
    date: scalar.day,
    until: scalar.day.optional(),
    quantity: scalar.number.optional(),
    unit: scalar.text.optional(),
    plan: plan.optional(),
    other_provider: scalar.flag.default(false),
    former_payer: scalar.flag.default(false),
  });
  return z.strictObject({
    name: scalar.text,
    service,
    plan: plan.optional(),
    today: scalar.day.optional(),
    date: scalar.day.optional(),
    until: scalar.day.optional(),
    age: scalar.number.refine((age) => age >= 0 && age <= 130, 'expected 0 to 130').default(50),
    diagnoses: oneOrMore(scalar.text).default([]),
    quantity: scalar.number.optional(),
    unit: scalar.text.optional(),
    place_of_service: scalar.text.optional(),
    gender: scalar.word('female', 'male', 'other', 'unknown').default('unknown'),
    modifiers: oneOrMore(modifier).optional(),
    revenue: scalar.text.optional(),
    level_of_care: scalar.text.optional(),
    request: scalar.word('initial', 'renewal').optional(),
    form_date: scalar.day.optional(),
    observations: records('observation'),
    conditions: records('condition'),
    procedures: records('procedure'),
    medications: records('medication'),
    cql: z.record(z.string(), scalar.flag).default({}),
    documents: oneOrMore(scalar.text).default([]),
    answers: z.record(z.string(), oneOrMore(scalar.text)).optional(),
    coverages: oneOrMore(
      z.strictObject({ plan, from: scalar.day.optional(), to: scalar.day.optional() }),
    ).optional(),
    provider: z
      .strictObject({
        network: scalar.word('in', 'out').optional(),
        exempt: scalar.flag.optional(),
        npi: scalar.text.optional(),
      })
      .default({}),
    history: oneOrMore(earlier).default([]),
    expect: EXPECTED,
  });
}

export type TestCase = z.output<ReturnType<typeof caseSchema>>;

/** Any NPI will do: the case's network and exemptions are made for it. */
const NPI = '1999999984';

function historyOf({ history, service: own }: TestCase): HistoryEntry[] {
  return history.flatMap(
    ({ outcome, service: codes = own, date, until = date, quantity, unit, plan, ...from }, index) =>
      keysOf({ services: [codes] }).map((key) => ({
        kind:
          outcome === 'denied' ? 'refused' : outcome === 'approved' && from.former_payer ? 'former' : outcome,
        number: `history ${index + 1}`,
        service: key,
        plan,
        start: date,
        end: until,
        until,
        decided: date,
        quantity,
        unit,
        isOwn: !from.other_provider,
      })),
  );
}

/** A case has no FHIR resources for CQL to read, so it states what each expression gives. */
function statedCql({ cql }: TestCase, { policies }: PlanRules): Records['cql'] {
  const rules = Object.keys(cql).length
    ? policies.policies.flatMap(testsOf).filter((test) => test.kind === 'cql')
    : [];
  return new Map(
    rules.flatMap((rule) => {
      const value = cql[rule.expression];
      return value === undefined ? [] : [[ruleKey(rule), judged(value, value)]];
    }),
  );
}

/**
 * The item and the facts of a test case.
 *
 * @param today the real day, for a case that names no day. One that names only its service date is asked on that date.
 */
export function factsOf(
  given: TestCase,
  plan: PlanRules,
  today: Day,
): Readonly<{ item: RequestedItem; facts: Case }> {
  const asked = given.today ?? given.date ?? today;
  const { date = asked, provider, unit } = given;
  const item: RequestedItem = {
    sequence: 1,
    kind: 'service',
    services: [given.service],
    start: date,
    end: given.until,
    quantity: given.quantity,
    particulars: { unit, modifiers: given.modifiers?.join() },
    facility: { revenue: given.revenue?.padStart(4, '0'), levelOfCare: given.level_of_care?.toUpperCase() },
    certification: given.request === 'renewal' ? 'renewal' : undefined,
    placeOfService: given.place_of_service?.padStart(2, '0'),
    diagnoses: given.diagnoses.map(plainDiagnosis),
    concerns: [],
    cancelled: false,
  };
  const birthDate = addDays(date, -Math.ceil(given.age * 365.25) - 2);
  const plans = Object.keys(plan.settings.plans);
  const held = given.coverages ?? [{ plan: given.plan ?? plans[0] ?? '' }];
  const coverages = held.map(({ plan: id, from = birthDate, to = null }) => ({
    plan: id,
    start: from,
    end: to,
  }));
  const { npi = NPI } = provider;
  const always = { plan: '', start: birthDate, end: null };
  const exempt = provider.exempt ? sameServiceRanges(item, undefined) : [];
  return {
    item,
    facts: {
      plan,
      today: asked,
      member: {
        memberId: '',
        subscriberId: '',
        firstName: '',
        lastName: '',
        gender: given.gender,
        birthDate,
        coverages,
      },
      enrollment: { plans: present([given.plan]), cards: [] },
      provider: { npis: [npi], tins: [] },
      records: {
        history: historyOf(given),
        unread: [],
        cql: statedCql(given, plan),
        exemptions: exempt.map((services) => ({ ...always, npi, services, reason: null })),
        contracts: provider.network === 'in' ? [{ ...always, provider: npi }] : [],
        networks: provider.network ? plans : [],
      },
    },
  };
}
