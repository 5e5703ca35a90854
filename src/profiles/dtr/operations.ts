import { valuesAt } from '../../fhir/json.js';
import type { Rule, TypeRule } from '../../validation/definitions/definition.js';
import { crd } from '../crd/urls.js';
import {
  type Cardinality,
  canonical,
  closedBy,
  type Elements,
  exactly,
  is,
  meets,
  must,
  only,
  type ProfileSet,
  profile,
  profiled,
  slicedBy,
  under,
} from '../notation.js';
import { firstResourceType } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { usCore } from '../us-core/urls.js';
import { dtr } from './urls.js';

type Amendments = Readonly<Record<string, Amendment>>;

const PACKAGE_IN = dtr('dtr-qpackage-input-parameters');
const PACKAGE_OUT = dtr('dtr-qpackage-output-parameters');
const PACKAGE = dtr('DTR-QPackageBundle');
const RESPONSES = dtr('DTR-QRBundle');
const LOG_IN = dtr('dtr-log-errors-input-parameters');
const NEXT_IN = dtr('dtr-next-question-input-parameters');
const NEXT_OUT = dtr('dtr-next-question-output-parameters');

const named = (name: string, cardinality: Cardinality, content: Elements, slice = name): Elements =>
  under(`parameter:${slice}`, { '': cardinality, name: is(name), ...content });

const value = (type: string | TypeRule): Elements => ({ 'value[x]': ['1..', only(type)] });
const resource = (rule: Rule): Elements => ({ resource: ['1..', rule] });

const byName = slicedBy('pattern', 'name');
const questionnaire = value({ code: 'canonical', targets: [canonical('Questionnaire')] });
const packageBundle = resource(meets('Bundle', PACKAGE));
const outcome: Elements = { resource: only('OperationOutcome') };

const selectsForms = must('dtr-1', 'Expected an order, a questionnaire or a context', (body) =>
  valuesAt(body, 'parameter.name').some(
    (name) => name === 'order' || name === 'questionnaire' || name === 'context',
  ),
);

const ORDERS = [
  'CommunicationRequest',
  'DeviceRequest',
  'MedicationRequest',
  'NutritionOrder',
  'ServiceRequest',
  'VisionPrescription',
].map((type) => profiled(type, crd(type.toLowerCase())));

const anOrder = (appointment: string, encounter: string, ...others: string[]): Rule =>
  only(
    profiled('Appointment', appointment),
    profiled('Encounter', encounter),
    ...ORDERS,
    'SupplyRequest',
    ...others,
  );

const collectionLedBy = (key: string, type: string): Elements => ({
  '': must(key, `Expected a ${type} as the first entry`, (bundle) => firstResourceType(bundle) === type),
  type: is('collection'),
});

const entry = (slice: string, cardinality: Cardinality, rule: Rule): Elements =>
  under(`entry:${slice}`, { '': cardinality, ...resource(rule) });

const response = (id: string): Rule => meets('QuestionnaireResponse', dtr(id));

/** The one parameter that `$next-question` takes or returns. */
const nextQuestion = (name: string, cardinality: Cardinality, id: string): Elements =>
  under('parameter:QuestionnaireResponse', {
    '': cardinality,
    name: exactly(name),
    'value[x]': '..0',
    resource: response(id),
    part: '..0',
  });

const nextQuestion21 = (name: string): Amendment =>
  profile('Parameters', { parameter: byName, ...nextQuestion(name, '0..*', 'dtr-questionnaireresponse') });

const nextQuestion22 = (name: string): Amendment => ({
  elements: { parameter: ['1..', byName], ...nextQuestion(name, '1..1', 'dtr-questionnaireresponse-adapt') },
});

export const OPERATIONS_2_0: ProfileSet = {
  [PACKAGE_IN]: profile('Parameters', {
    '': selectsForms,
    parameter: ['1..', byName],
    ...named('coverage', '1..*', resource(meets('Coverage', crd('coverage')))),
    ...named(
      'order',
      '0..*',
      resource(anOrder(crd('appointment'), usCore('encounter'), 'ImmunizationRecommendation')),
    ),
    ...named('questionnaire', '0..*', questionnaire),
    ...named('context', '0..1', value('string')),
    ...named('changedsince', '0..1', value('instant')),
  }),
  [PACKAGE_OUT]: profile('Parameters', {
    parameter: ['1..', byName],
    ...named('PackageBundle', '1..*', packageBundle),
    ...named('operationOutcome', '0..*', outcome, 'Outcome'),
  }),
  [PACKAGE]: profile('Bundle', collectionLedBy('dtrb-1', 'Questionnaire')),
  [RESPONSES]: profile('Bundle', collectionLedBy('dtrb-2', 'QuestionnaireResponse')),
  [LOG_IN]: profile('Parameters', {
    '': selectsForms,
    parameter: ['1..', byName],
    ...named('questionnaire', '0..*', questionnaire),
    ...named('operationOutcome', '0..*', resource(only('OperationOutcome')), 'outcome'),
  }),
};

export const OPERATIONS_2_1: Amendments = {
  [PACKAGE_IN]: {
    elements: under('parameter:order', resource(anOrder(crd('appointment-base'), crd('encounter')))),
  },
  [PACKAGE_OUT]: { elements: { 'parameter:PackageBundle': '0..*', 'parameter:Outcome': '0..1' } },
  [PACKAGE]: {
    elements: {
      entry: ['1..', closedBy('type', 'resource')],
      ...entry('questionnaire', '1..1', only('Questionnaire')),
      ...entry('questionnaireResponse', '0..1', only('QuestionnaireResponse')),
      ...entry('valueSet', '0..*', only('ValueSet')),
      ...entry('library', '0..*', only('Library')),
    },
  },
  [NEXT_IN]: nextQuestion21('in'),
  [NEXT_OUT]: nextQuestion21('out'),
};

const oneResponse = entry('questionnaireResponse', '1..1', response('dtr-questionnaireresponse'));

export const OPERATIONS_2_2: Amendments = {
  [PACKAGE_IN]: { elements: { 'parameter:coverage': '1..1' } },
  [PACKAGE_OUT]: {
    elements: {
      'parameter:PackageBundle': null,
      'parameter:Outcome': null,
      ...named('packagebundle', '0..*', packageBundle),
      ...named('outcome', '0..1', { ...outcome, 'value[x]': '..0' }),
    },
  },
  [PACKAGE]: { elements: { entry: ['2..', closedBy('type', 'resource')], ...oneResponse } },
  [RESPONSES]: { elements: { entry: ['1..', slicedBy('type', 'resource')], ...oneResponse } },
  [LOG_IN]: {
    elements: {
      '': null,
      parameter: ['2..', byName],
      'parameter:questionnaire': '1..*',
      'parameter:outcome': '1..*',
    },
  },
  [NEXT_IN]: nextQuestion22('questionnaire-response'),
  [NEXT_OUT]: nextQuestion22('return'),
};
