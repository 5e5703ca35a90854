// Puts criteria into the words that providers, reviewers and members read.

import { present } from '../../fhir/elements.js';
import { SYSTEM } from '../../fhir/systems.js';
import { plainUnit } from './comparison.js';
import { describeDiagnoses } from './diagnoses.js';
import type {
  Bounds,
  ClinicalSource,
  Comparison,
  Criterion,
  Group,
  ListedFact,
  NumberFact,
  Question,
  Test,
} from './policy.js';

const inWords = ({ atLeast, atMost, above, below }: Bounds, unit?: string): string =>
  present([
    atLeast !== undefined && atLeast === atMost
      ? String(atLeast)
      : Object.entries({ 'at least': atLeast, above, 'at most': atMost, below })
          .flatMap(([words, limit]) => (limit === undefined ? [] : [`${words} ${limit}`]))
          .join(' and '),
    unit && plainUnit(unit),
  ]).join(' ');

const NUMBERS: Readonly<Record<NumberFact, readonly [subject: string, unit?: string]>> = {
  age: ['Age'],
  quantity: ['Quantity'],
  stay: ['The stay asked for', 'days'],
  'form-age': ['The age of the form', 'days'],
};

const LISTS: Readonly<Record<Exclude<ListedFact, 'provider'>, string>> = {
  place: 'Place of service is',
  modifier: 'The service has the modifier',
  revenue: 'Revenue code is',
  'level-of-care': 'Level of care is',
  gender: 'Gender is',
  network: 'The performing provider is',
  request: 'The request is',
  line: 'The line of business is',
  state: 'The state is',
};

const WORDS: Readonly<Record<string, string | undefined>> = {
  in: 'in the network',
  out: 'outside the network',
  initial: 'a first one',
  renewal: 'a renewal',
  'medicare-advantage': 'Medicare Advantage',
  medicaid: 'Medicaid',
  chip: 'CHIP',
  qhp: 'Marketplace',
};

const CLINICAL_SYSTEMS = {
  loinc: 'LOINC',
  icd10cm: 'ICD-10-CM',
  snomed: 'SNOMED CT',
  cpt: 'CPT',
  hcpcs: 'HCPCS',
  icd10pcs: 'ICD-10-PCS',
  rxnorm: 'RxNorm',
  ndc: 'NDC',
} as const;

function describeCodes({ codes }: ClinicalSource): string {
  return Object.entries(CLINICAL_SYSTEMS)
    .flatMap(([key, name]) => {
      const own = codes.filter(({ system }) => system === SYSTEM[key as keyof typeof CLINICAL_SYSTEMS]);
      const written = own.map(({ code }) => (key === 'icd10cm' ? describeDiagnoses(code) : code));
      return own.length ? [`${name} ${written.join(' or ')}`] : [];
    })
    .join(' or ');
}

const lookBack = (days: number | undefined): string =>
  days === undefined ? '' : ` in the ${days} days before the service`;

export const describeSource = (source: ClinicalSource): string =>
  `${source.kind === 'observation' ? 'a result' : `a ${source.kind}`} of ${describeCodes(source)}${lookBack(source.withinDays)}`;

function describeComparison({ values, bounds, unit, days }: Comparison, question?: Question): string {
  const textOf = (value: string): string =>
    question?.options?.find(({ code }) => code.toLowerCase() === value.toLowerCase())?.text ?? value;
  if (values) return values.map(textOf).join(' or ');
  if (!days) return inWords(bounds, unit ?? question?.unit);
  const { daysAgo, from, to } = days;
  const isLookBack = daysAgo.atLeast === 0 && daysAgo.atMost !== undefined;
  const ago = isLookBack
    ? lookBack(daysAgo.atMost).trim()
    : inWords(daysAgo) && `${inWords(daysAgo)} days before the service`;
  return present([ago, from && `on or after ${from}`, to && `on or before ${to}`]).join(' and ');
}

export const describeGroup = (group: Group): string =>
  group.kind === 'some' ? `At least ${group.count}` : { any: 'One', all: 'All', none: 'None' }[group.kind];

export function describeTest(test: Test, questions: readonly Question[] = []): string {
  if ('of' in test) return `${describeGroup(test)} of (${test.of.map(({ name }) => name).join('; ')})`;
  switch (test.kind) {
    case 'diagnosis':
      return `Diagnosis is ${test.codes.map(describeDiagnoses).join(' or ')}`;
    case 'answer': {
      const question = questions.find(({ id }) => id === test.question);
      const wanted = describeComparison(test, question);
      if (!question) return `Answer to ${test.question} is ${wanted}`;
      return question.text.endsWith('?')
        ? `${question.text} ${wanted.charAt(0).toUpperCase()}${wanted.slice(1)}`
        : `${question.text}: ${wanted}`;
    }
    case 'record': {
      const wanted = describeComparison({ ...test, unit: undefined }) && describeComparison(test);
      return wanted
        ? `The latest result of ${describeCodes(test.source)}${lookBack(test.source.withinDays)} is ${wanted}`
        : `The request shows ${describeSource(test.source)}`;
    }
    // The name of a criterion is told to other providers, and published.
    case 'provider':
      return 'The provider is one that the plan names';
    case 'fhirpath':
      return 'Expression holds';
    case 'cql':
      return `The plan's rule "${test.expression}" holds`;
    case 'unread':
      return 'A condition of the code list holds';
    default: {
      if ('codes' in test)
        return `${LISTS[test.kind]} ${test.codes.map((code) => WORDS[code] ?? code).join(' or ')}`;
      const [subject, unit] = NUMBERS[test.kind];
      return `${subject} is ${inWords(test.bounds, unit)}`;
    }
  }
}

/** A criterion that is named by what it tests. */
export const criterionOf = (test: Test): Criterion => ({ name: describeTest(test), test });

/** Names again those criteria that their author did not name, now that the questions' texts are known. */
export const inWordsOf = (criteria: readonly Criterion[], questions: readonly Question[]): Criterion[] =>
  criteria.map((criterion) => {
    const { name, isNamed } = criterion;
    const test =
      'of' in criterion.test
        ? { ...criterion.test, of: inWordsOf(criterion.test.of, questions) }
        : criterion.test;
    return { name: isNamed ? name : describeTest(test, questions), isNamed, test };
  });
