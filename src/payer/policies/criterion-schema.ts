// Criteria as a policy's author writes them.

import { z } from 'zod';
import { isValidNpi } from '../../fhir/npi.js';
import { messageOf } from '../../platform/errors.js';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { compileExpression, unknownElement, unknownVariable } from '../../validation/fhirpath.js';
import { limitsOf } from './comparison.js';
import { describeTest } from './describe.js';
import { diagnosis } from './diagnoses.js';
import { lineOfBusiness, state } from './lines.js';
import type { Bounds, ClinicalSource, Criterion, ListedFact, NumberFact, Test } from './policy.js';
import { parseRange } from './service-codes.js';
import { SOURCE_SETTINGS, sourceSchema, toSource } from './source-schema.js';

const limit = scalar.number.optional();
const LIMITS = { at_least: limit, at_most: limit, above: limit, below: limit };
type Limits = Readonly<Partial<Record<keyof typeof LIMITS, number>>>;

const toBounds = ({ at_least, at_most, above, below }: Limits): Bounds => ({
  atLeast: at_least,
  atMost: at_most,
  above,
  below,
});

const hasBounds = (limits: Limits): boolean => limitsOf(toBounds(limits)).length > 0;

function checkOrder(limits: Limits, context: z.RefinementCtx): void {
  for (const low of ['at_least', 'above'] as const)
    for (const high of ['at_most', 'below'] as const) {
      const [from = Number.NaN, to = Number.NaN] = [limits[low], limits[high]];
      if (from > to) context.addIssue(`${low} is above ${high}`);
      if (from === to && (low === 'above' || high === 'below'))
        context.addIssue(`nothing is both ${low} and ${high} ${to}`);
    }
}

const bounds = z
  .strictObject(LIMITS)
  .refine(hasBounds, 'needs at_least, at_most, above or below')
  .superRefine(checkOrder)
  .transform(toBounds);

const COMPARISON = { is: oneOrMore(scalar.text).optional(), unit: scalar.text.optional(), ...LIMITS };

const answer = z
  .strictObject({
    question: scalar.text,
    ...COMPARISON,
    within_days: scalar.count.optional(),
    days_ago: bounds.optional(),
    from: scalar.day.optional(),
    to: scalar.day.optional(),
  })
  .superRefine(checkOrder)
  .transform((written, context): Test => {
    const { question, is: values, unit, within_days, days_ago, from, to } = written;
    const daysAgo = within_days ? { atLeast: 0, ...days_ago, atMost: within_days } : days_ago;
    const days = (daysAgo ?? from ?? to) ? { daysAgo: daysAgo ?? {}, from, to } : undefined;
    if ([values, hasBounds(written), days].filter(Boolean).length !== 1)
      context.addIssue(
        'needs either is, or bounds such as at_least and at_most, or a span of days such as within_days',
      );
    if (from && to && from > to) context.addIssue('from is later than to');
    return { kind: 'answer', question, bounds: toBounds(written), values, unit, days };
  });

const observation = z
  .strictObject({ ...SOURCE_SETTINGS.observation, ...COMPARISON })
  .superRefine(checkOrder)
  .refine((written) => !(written.is && hasBounds(written)), 'takes either is, or bounds such as at_least')
  .transform(
    (written): Test => ({
      kind: 'record',
      source: toSource('observation', written),
      bounds: toBounds(written),
      values: written.is,
      unit: written.unit,
    }),
  );

const recorded = (kind: ClinicalSource['kind']): z.ZodType<Test> =>
  sourceSchema(kind).transform((source) => ({ kind: 'record', source, bounds: {} }));

const VARIABLES = ['claim', 'sequence', 'order', 'patient', 'bundle'];

const fhirpath = scalar.text.transform((source, context): Test => {
  try {
    const stranger = unknownVariable(source, VARIABLES);
    if (stranger) throw new Error(`${stranger} is not one of %${VARIABLES.join(', %')}`);
    return { kind: 'fhirpath', evaluate: compileExpression(source), unknownElement: unknownElement(source) };
  } catch (error) {
    context.addIssue(`not valid FHIRPath: ${messageOf(error).split('\n')[0]}`);
    return z.NEVER;
  }
});

const place = scalar
  .matching(/^\d{1,2}$/, 'a place of service code such as 11')
  .transform((code) => code.padStart(2, '0'));

export const modifier = scalar.matching(/^[0-9A-Z]{2}$/i, 'a modifier such as RR or 50').toUpperCase();

const revenue = scalar.text.transform((written, context) => {
  const range = parseRange('revenue', written);
  if (typeof range === 'string') return context.addIssue(range) ?? '';
  return range.from === range.to ? range.from : `${range.from}-${range.to}`;
});

const npi = scalar.text.refine(isValidNpi, 'expected an NPI: ten digits that end in a valid check digit');

const numeric = (kind: NumberFact): z.ZodType<Test> =>
  bounds.transform((limits) => ({ kind, bounds: limits }));

const listed = (kind: ListedFact | 'diagnosis', code: z.ZodType<string>): z.ZodType<Test> =>
  oneOrMore(code).transform((codes) => ({ kind, codes }));

const criteria = z.array(z.lazy(() => CRITERION)).min(1);

const group = (kind: 'any' | 'all' | 'none'): z.ZodType<Test> => criteria.transform((of) => ({ kind, of }));

/** The tests that may also stand at the top of a policy, as short for the same under `applies_when`. */
export const SELECTORS = {
  line_of_business: listed('line', lineOfBusiness).optional(),
  state: listed('state', state).optional(),
  age: numeric('age').optional(),
  place_of_service: listed('place', place).optional(),
  providers: listed('provider', npi).optional(),
};

const TESTS = {
  diagnosis: listed('diagnosis', diagnosis).optional(),
  ...SELECTORS,
  gender: listed('gender', scalar.word('female', 'male', 'other')).optional(),
  quantity: numeric('quantity').optional(),
  modifier: listed('modifier', modifier).optional(),
  revenue: listed('revenue', revenue).optional(),
  level_of_care: listed('level-of-care', scalar.text.toUpperCase()).optional(),
  length_of_stay: numeric('stay').optional(),
  network: listed('network', scalar.word('in', 'out')).optional(),
  request: listed('request', scalar.word('initial', 'renewal')).optional(),
  answer: answer.optional(),
  form_age: numeric('form-age').optional(),
  observation: observation.optional(),
  condition: recorded('condition').optional(),
  procedure: recorded('procedure').optional(),
  medication: recorded('medication').optional(),
  fhirpath: fhirpath.optional(),
  cql: z
    .strictObject({ library: scalar.text, expression: scalar.text })
    .transform((rule): Test => ({ kind: 'cql', ...rule }))
    .optional(),
  any_of: group('any').optional(),
  all_of: group('all').optional(),
  none_of: group('none').optional(),
};

export const CRITERION: z.ZodType<Criterion> = z
  .strictObject({
    name: scalar.text.optional(),
    ...TESTS,
    at_least: scalar.count.optional(),
    of: criteria.optional(),
  })
  .transform(({ name, at_least: count, of, ...written }, context): Criterion => {
    const refuse = (cause: string): never => context.addIssue(cause) ?? z.NEVER;
    if (!count !== !of)
      return refuse('at_least and of go together, as in "at_least: 2" above "of:" and a list');
    if (count && of && count > of.length)
      return refuse(`at_least is ${count}, and of lists only ${of.length}`);
    const some: Test | undefined = count && of ? { kind: 'some', count, of } : undefined;
    const [test, another] = [...Object.values(written), some].filter((each) => each !== undefined);
    if (!test || another)
      return refuse(
        `a criterion needs exactly one of ${Object.keys(TESTS).join(', ')}, at_least; start each with "- "`,
      );
    return { name: name ?? describeTest(test), isNamed: name !== undefined, test };
  });
