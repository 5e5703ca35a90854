import { type JsonObject, objectOf, objectsOf, valuesAt } from '../../fhir/json.js';
import { hl7 } from '../../fhir/systems.js';
import type { Rule } from '../../validation/definitions/definition.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import {
  canonical,
  codes,
  complex,
  exactly,
  from,
  must,
  only,
  type ProfileRules,
  part,
  profiled,
  type Spec,
  to,
  under,
  valueSet,
} from '../notation.js';
import { extensionValues, hasExtension } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { CRD, crd, crds, crdSet as set } from './urls.js';

const codeFrom = (name: string): Spec => ['1..', only('code'), from(set(name))];
const simpleQuantity = profiled('Quantity', 'SimpleQuantity');
const OTHER = codes(hl7('v3-NullFlavor'), 'OTH');
const TEMPORARY_CODES = `${CRD}/CodeSystem/temp`;
const CODES_2_2 = `${CRD}/CodeSystem/coverage-information-codes`;
const HOSTS =
  'QuestionnaireResponse Encounter NutritionOrder CommunicationRequest DeviceRequest ServiceRequest MedicationRequest';
const ORDERS = crds('communicationrequest devicerequest medicationrequest nutritionorder servicerequest');
const ORDERS_2_1 = [...crds('appointment-with-order appointment-no-order'), ...ORDERS];

const says = (information: JsonObject, name: string, ...values: string[]): boolean =>
  extensionValues(information, name).some((value) => values.some((wanted) => wanted === value));
const anyAnswerIs = (information: JsonObject, value: string): boolean =>
  ['covered', 'pa-needed', 'doc-needed'].some((name) => says(information, name, value));

const satisfiedHasId = must(
  'crd-ci-q5',
  'Expected satisfied-pa-id exactly when pa-needed is satisfied',
  (it) => says(it, 'pa-needed', 'satisfied') === hasExtension(it, 'satisfied-pa-id'),
);

function sets(
  system: string,
  more: Readonly<{ answer: string; documents: string; needed: string }>,
): CodeSet[] {
  return [
    valueSet(set('coverageInfo'), codes(system, `not-covered covered conditional ${more.answer}`)),
    valueSet(
      set('coveragePaDetail'),
      codes(system, `no-auth auth-needed satisfied performpa conditional ${more.answer}`),
    ),
    valueSet(
      set('AdditionalDocumentation'),
      codes(system, `clinical admin conditional ${more.documents} ${more.answer}`),
    ),
    valueSet(set('DocReason'), codes(system, 'withpa withclaim withorder retain-doc'), OTHER),
    valueSet(
      set('informationNeeded'),
      codes(system, `performer location timeframe contract-window ${more.needed}`),
      OTHER,
    ),
  ];
}

export const COVERAGE_INFO_INVARIANTS_2_0: readonly Rule[] = [
  must(
    'crd-ci-q1',
    'Expected doc-needed beside a questionnaire or response',
    (it) =>
      !(hasExtension(it, 'questionnaire') || hasExtension(it, 'response')) ||
      (hasExtension(it, 'doc-needed') && !says(it, 'doc-needed', 'no-doc')),
  ),
  must(
    'crd-ci-q2',
    'Expected pa-needed unless the service is not covered',
    (it) =>
      !hasExtension(it, 'covered') || says(it, 'covered', 'not-covered') || hasExtension(it, 'pa-needed'),
  ),
  must(
    'crd-ci-q3',
    'Expected info-needed only beside a conditional answer',
    (it) => !hasExtension(it, 'info-needed') || anyAnswerIs(it, 'conditional'),
  ),
  must(
    'crd-ci-q4',
    'Expected no documents for an authorization that is satisfied',
    (it) => !says(it, 'pa-needed', 'satisfied') || !says(it, 'doc-purpose', 'PA'),
  ),
  satisfiedHasId,
];

/** CRD's coverage-information extension, which carries the payer's answer on an order. */
export const COVERAGE_INFO_2_0: ProfileRules = complex(
  HOSTS,
  { '': COVERAGE_INFO_INVARIANTS_2_0 },
  part('coverage', '1..1', ['1..', to(crd('coverage'))]),
  part('covered', '1..1', codeFrom('coverageInfo')),
  part('pa-needed', '0..1', codeFrom('coveragePaDetail')),
  part('doc-needed', '0..1', codeFrom('AdditionalDocumentation')),
  part('doc-purpose', '0..*', codeFrom('DocReason')),
  part('info-needed', '0..*', codeFrom('informationNeeded')),
  part('billingCode', '0..*', ['1..', only('Coding')]),
  part('reason', '0..*', ['1..', only('CodeableConcept')]),
  under('extension:detail', {
    url: exactly('detail'),
    'value[x]': '..0',
    ...part('code', '1..1', only('CodeableConcept')),
    ...part('value', '1..1', only('boolean', 'string', 'Period', simpleQuantity)),
    ...part('qualification', '0..1', only('string')),
  }),
  part('dependency', '0..*', to(crd('appointment'), ...ORDERS)),
  part('questionnaire', '0..*', only({ code: 'canonical', targets: [canonical('Questionnaire')] })),
  part('response', '0..*', to('QuestionnaireResponse')),
  part('date', '1..1', ['1..', only('date')]),
  part('coverage-assertion-id', '1..1', only('string')),
  part('satisfied-pa-id', '0..1', only('string')),
  part('contact', '0..*', only('ContactPoint')),
);

export const COVERAGE_INFO_SETS_2_0 = sets(TEMPORARY_CODES, { answer: '', documents: 'both', needed: '' });

/** The invariants since 2.1.0, whose releases differ only in the codes that they name. */
function invariants(
  named: Readonly<{ settled: string[]; other: string; reasons: readonly unknown[] }>,
): Rule[] {
  return [
    must(
      'crd-ci-q1',
      'Expected doc-needed beside a questionnaire',
      (it) => !hasExtension(it, 'questionnaire') || hasExtension(it, 'doc-needed'),
    ),
    must(
      'crd-ci-q2',
      'Expected no pa-needed for a service that is not covered',
      (it) => !says(it, 'covered', 'not-covered') || !hasExtension(it, 'pa-needed'),
    ),
    must(
      'crd-ci-q3',
      'Expected info-needed beside a conditional answer',
      (it) => !anyAnswerIs(it, 'conditional') || hasExtension(it, 'info-needed'),
    ),

    must(
      'crd-ci-q4',
      'Expected no documents for an authorization that is satisfied',
      (it) => !says(it, 'pa-needed', ...named.settled) || !says(it, 'doc-purpose', 'withpa'),
    ),
    satisfiedHasId,
    must(
      'crd-ci-q6',
      `Expected a reason when info-needed is ${named.other}`,
      (it) => !says(it, 'info-needed', named.other) || hasExtension(it, 'reason'),
    ),
    must('crd-ci-q7', 'Expected text on a reason that is not one of the standard ones', (it) => {
      const reasons = extensionValues(it, 'reason');
      const standard = objectsOf(valuesAt(reasons, 'coding')).some(
        ({ system, code }) => system === TEMPORARY_CODES && named.reasons.includes(code),
      );
      return (
        reasons.length === 0 || standard || reasons.some((reason) => objectOf(reason).text !== undefined)
      );
    }),
  ];
}

export const COVERAGE_INFO_2_1: Amendment = {
  contexts: `${HOSTS} Appointment VisionPrescription`,
  elements: {
    '': invariants({ settled: ['satisfied'], other: 'Other', reasons: ['gold-card', 'detail-code'] }),
    'extension:doc-needed': '0..*',
    'extension:detail.extension:value.value[x]': only('boolean', 'string', 'url', 'Period', simpleQuantity),
    'extension:dependency.value[x]': to(...ORDERS_2_1),
    'extension:response': null,
    ...part('expiry-date', '0..1', only('date')),
  },
};

export const COVERAGE_INFO_SETS_2_1 = sets(TEMPORARY_CODES, { answer: '', documents: 'patient', needed: '' });

export const COVERAGE_INFO_2_2: Amendment = {
  elements: {
    '': [
      ...invariants({
        settled: ['satisfied', 'noauth', 'not-covered'],
        other: 'OTH',
        reasons: [
          'gold-card',
          'no-member-found',
          'no-active-coverage',
          'coverage-not-found',
          'auth-out-network',
          'technical',
        ],
      }),
      must(
        'crd-ci-q8',
        'Expected a reason beside doc-purpose',
        (it) =>
          hasExtension(it, 'reason') ||
          extensionValues(it, 'doc-purpose').every((value) => value === 'conditional'),
      ),
      must(
        'crd-ci-q9',
        'Expected a reason beside an indeterminate answer',
        (it) => !anyAnswerIs(it, 'indeterminate') || hasExtension(it, 'reason'),
      ),
    ],
    ...under(
      'extension:detail',
      part('category', '1..1', [only('code'), from(set('coverageDetailCategories'))]),
    ),
    'extension:dependency.value[x]': to(...ORDERS_2_1, crd('visionprescription')),
    'extension:coverage-assertion-id.value[x]': ['1..', only('string')],
    'extension:contact.value[x]': only('ContactDetail'),
  },
};

export const COVERAGE_INFO_SETS_2_2: readonly CodeSet[] = [
  ...sets(CODES_2_2, { answer: 'indeterminate', documents: 'patient', needed: 'detail-code' }),
  valueSet(set('coverageDetailCategories'), codes(CODES_2_2, 'cat-limitation cat-decisional cat-other')),
];
