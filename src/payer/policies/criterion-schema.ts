import { z } from 'zod';
import { dottedDiagnosis } from '../../fhir/elements.js';
import { messageOf } from '../../platform/errors.js';
import { oneOrMore, scalar } from '../../platform/yaml.js';
import { compileExpression, unknownVariable } from '../../validation/fhirpath.js';
import type { Bounds, Criterion, Test } from './policy.js';

const LIMITS = { at_least: scalar.number.optional(), at_most: scalar.number.optional() };
type Limits = Readonly<{ at_least?: number; at_most?: number }>;

const ordered = ({
  at_least = Number.NEGATIVE_INFINITY,
  at_most = Number.POSITIVE_INFINITY,
}: Limits): boolean => at_least <= at_most;
const toBounds = ({ at_least, at_most }: Limits): Bounds => ({ atLeast: at_least, atMost: at_most });

const bounds = z
  .strictObject(LIMITS)
  .refine((limits) => (limits.at_least ?? limits.at_most) !== undefined, 'needs at_least or at_most')
  .refine(ordered, 'at_least is above at_most');

const answer = z
  .strictObject({
    question: scalar.text,
    is: oneOrMore(scalar.text).optional(),
    unit: scalar.text.optional(),
    ...LIMITS,
  })
  .refine(
    (test) => (test.is === undefined) !== ((test.at_least ?? test.at_most) === undefined),
    'needs either is, or at_least and at_most',
  )
  .refine(ordered, 'at_least is above at_most');

const VARIABLES = ['claim', 'sequence', 'order', 'patient', 'bundle'];

const fhirpath = scalar.text.transform((source, context) => {
  try {
    const stranger = unknownVariable(source, VARIABLES);
    if (stranger) throw new Error(`${stranger} is not one of %${VARIABLES.join(', %')}`);
    return compileExpression(source);
  } catch (error) {
    context.addIssue(`not valid FHIRPath: ${messageOf(error).split('\n')[0]}`);
    return z.NEVER;
  }
});

const ICD10 = '([A-Z]\\d|QA)[0-9A-Z](\\.?[0-9A-Z]{1,4})?';
export const diagnosis = scalar
  .matching(
    new RegExp(`^${ICD10}(\\s*-\\s*${ICD10})?$`, 'i'),
    'an ICD-10-CM code such as J44 or J96.11, or a range of two',
  )
  .transform((code) => code.toUpperCase().replace(/[.\s]/g, ''))
  .refine(
    (range) => (range.split('-')[0] ?? '') <= `${range.split('-').at(-1)}~`,
    'the range runs backwards',
  );

const place = scalar
  .matching(/^\d{1,2}$/, 'a place of service code such as 11')
  .transform((code) => code.padStart(2, '0'));

const inWords = ({ atLeast, atMost }: Bounds): string =>
  [atLeast === undefined ? '' : `at least ${atLeast}`, atMost === undefined ? '' : `at most ${atMost}`]
    .filter(Boolean)
    .join(' and ');

function describe(test: Test): string {
  switch (test.kind) {
    case 'diagnosis':
      return `Diagnosis is ${test.codes.map((range) => range.split('-').map(dottedDiagnosis).join(' to ')).join(' or ')}`;
    case 'network':
      return `The performing provider is ${test.wanted === 'in' ? 'in' : 'outside'} the network`;
    case 'place':
      return `Place of service is ${test.codes.join(' or ')}`;
    case 'age':
      return `Age is ${inWords(test.bounds)}`;
    case 'quantity':
      return `Quantity is ${inWords(test.bounds)}`;
    case 'answer':
      return `Answer to ${test.question} is ${test.values?.join(' or ') ?? inWords(test.bounds)}`;
    case 'fhirpath':
      return 'Expression holds';
    default:
      return `${{ any: 'One', all: 'All', none: 'None' }[test.kind]} of (${test.of.map(({ name }) => name).join('; ')})`;
  }
}

const group = (): z.ZodOptional<z.ZodArray<z.ZodType<Criterion>>> =>
  z
    .array(z.lazy(() => CRITERION))
    .min(1)
    .optional();

export const CRITERION: z.ZodType<Criterion> = z
  .strictObject({
    name: scalar.text.optional(),
    diagnosis: oneOrMore(diagnosis).optional(),
    age: bounds.optional(),
    quantity: bounds.optional(),
    place_of_service: oneOrMore(place).optional(),
    network: scalar.word('in', 'out').optional(),
    answer: answer.optional(),
    fhirpath: fhirpath.optional(),
    any_of: group(),
    all_of: group(),
    none_of: group(),
  })
  .transform((written, context): Criterion => {
    const tests: (Test | undefined)[] = [
      written.diagnosis && { kind: 'diagnosis', codes: written.diagnosis },
      written.age && { kind: 'age', bounds: toBounds(written.age) },
      written.quantity && { kind: 'quantity', bounds: toBounds(written.quantity) },
      written.place_of_service && { kind: 'place', codes: written.place_of_service },
      written.network && { kind: 'network', wanted: written.network },
      written.answer && {
        kind: 'answer',
        question: written.answer.question,
        bounds: toBounds(written.answer),
        values: written.answer.is,
        unit: written.answer.unit,
      },
      written.fhirpath && { kind: 'fhirpath', evaluate: written.fhirpath },
      written.any_of && { kind: 'any', of: written.any_of },
      written.all_of && { kind: 'all', of: written.all_of },
      written.none_of && { kind: 'none', of: written.none_of },
    ];
    const [test, another] = tests.filter((candidate) => candidate !== undefined);
    if (test && !another) return { name: written.name ?? describe(test), test };
    context.addIssue(
      'a criterion needs exactly one of diagnosis, age, quantity, place_of_service, network, answer, fhirpath, any_of, all_of, none_of; start each with "- "',
    );
    return z.NEVER;
  });

export function questionsIn(criteria: readonly Criterion[]): string[] {
  return criteria.flatMap(({ test }) =>
    'of' in test ? questionsIn(test.of) : test.kind === 'answer' ? [test.question] : [],
  );
}
