// A test case of `plan test`: what its author may state, and the case that a decision sees for it.

import { z } from 'zod';
import { addDays, type Day } from '../fhir/dates.js';
import { plainDiagnosis, present } from '../fhir/elements.js';
import type { Case, PlanRules } from '../payer/authorizations/case.js';
import { type HistoryEntry, keysOf, sameServiceRanges } from '../payer/authorizations/member-history.js';
import type { RequestedItem } from '../payer/authorizations/request.js';
import { CODE_KINDS, type CodeKind, codeOfKind } from '../payer/policies/service-codes.js';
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
    documents: oneOrMore(scalar.text).default([]),
    answers: z.record(z.string(), oneOrMore(scalar.text)).optional(),
    coverages: oneOrMore(
      z.strictObject({ plan, from: scalar.day.optional(), to: scalar.day.optional() }),
    ).optional(),
    provider: z
      .strictObject({ network: scalar.word('in', 'out').optional(), exempt: scalar.flag.optional() })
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
    particulars: { unit },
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
        gender: 'unknown',
        birthDate,
        coverages,
      },
      enrollment: { plans: present([given.plan]), cards: [] },
      provider: { npis: [NPI], tins: [] },
      records: {
        history: historyOf(given),
        unread: [],
        exemptions: exempt.map((services) => ({ ...always, npi: NPI, services, reason: null })),
        contracts: provider.network === 'in' ? [{ ...always, provider: NPI }] : [],
        networks: provider.network ? plans : [],
      },
    },
  };
}
