import type { Rule } from '../../validation/definitions/definition.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import { COVERAGE_INFORMATION, crd, crdSet, crds } from '../crd/urls.js';
import { hrex } from '../hrex/urls.js';
import {
  codes,
  complex,
  concept,
  exactly,
  from,
  holds,
  must,
  only,
  type ProfileRules,
  type ProfileSet,
  part,
  profile,
  simple,
  to,
  under,
  valueSet,
} from '../notation.js';
import { extensionValues, hasExtension } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { sdc } from '../sdc/urls.js';
import { usCore, usCores } from '../us-core/urls.js';
import { DTR, dtr } from './urls.js';

const RESPONSE = dtr('dtr-questionnaireresponse');
const ORIGIN = dtr('information-origin');
const CONTEXT = dtr('qr-context');
const COVERAGE = dtr('qr-coverage');
const INTENDED_USE = dtr('intendedUse');
const CONTAINED_REFERENCE = dtr('containedReference');
const ORIGINS = `${DTR}/ValueSet/informationOrigins`;

const ANSWER = 'QuestionnaireResponse.item.answer';
const ORDERS = crds('devicerequest medicationrequest nutritionorder servicerequest encounter');

const about = (...targets: string[]): ProfileRules =>
  simple('QuestionnaireResponse', ['1..', to(...targets)]);

const authoredUnless = (...automatic: readonly unknown[]): Rule =>
  must(
    'dtrx-1',
    `Expected an author, or else the source ${automatic.join(' or ')}, but not both`,
    (origin) =>
      extensionValues(origin, 'source').some((source) => automatic.includes(source)) !==
      hasExtension(origin, 'author'),
  );

export const RESPONSES_2_0: ProfileSet = {
  [RESPONSE]: profile(sdc('questionnaireresponse'), {
    extension: '3..',
    'extension:context': holds('2..*', CONTEXT),
    'extension:intendedUse': holds('1..*', INTENDED_USE),
    basedOn: '..0',
    partOf: '..0',
    subject: ['1..', to(usCore('patient'))],
    author: to('Device', ...usCores('patient practitioner practitionerrole organization'), 'RelatedPerson'),
    item: '1..',
    'item.answer.extension': '1..',
    'item.answer.extension:origin': holds('1..1', ORIGIN),
  }),
  [ORIGIN]: complex(
    ANSWER,
    { '': authoredUnless('auto'), extension: '1..' },
    part('source', '1..1', ['1..', only('code')]),
    under('extension:author', {
      '': '0..1',
      url: exactly('author'),
      'value[x]': '..0',
      ...part('role', '0..*', ['1..', only('CodeableConcept')]),
      ...part('practitioner', '0..1', ['1..', to(usCore('practitioner'))]),
    }),
  ),
  [INTENDED_USE]: simple('QuestionnaireResponse', ['1..', concept(crdSet('DocReason'))]),
  [CONTEXT]: about(crd('coverage'), ...ORDERS, crd('appointment')),
};

export const RESPONSES_2_1: Readonly<Record<string, Amendment>> = {
  [RESPONSE]: {
    elements: {
      'extension:coverage-information': holds('0..*', COVERAGE_INFORMATION),
      subject: ['1..', to(crd('patient'))],
      author: to(
        'Device',
        ...crds('patient organization'),
        usCore('practitioner'),
        hrex('practitionerrole'),
        'RelatedPerson',
      ),
      'item.answer.extension:containedReference': holds('0..1', CONTAINED_REFERENCE),
    },
  },
  [CONTAINED_REFERENCE]: simple(ANSWER, ['1..', only('boolean')]),
  [CONTEXT]: about(crd('coverage'), ...ORDERS, crd('appointment-base')),
};

export const RESPONSES_2_2: Readonly<Record<string, Amendment>> = {
  [RESPONSE]: {
    elements: {
      extension: '2..',
      'extension:coverage': holds('1..*', COVERAGE),
      'extension:context': holds('0..*', CONTEXT),
      item: '0..',
    },
  },
  [dtr('dtr-questionnaireresponse-adapt')]: profile(RESPONSE, { contained: ['1..1', only('Questionnaire')] }),
  [ORIGIN]: {
    elements: {
      '': authoredUnless('auto-client', 'auto-server'),
      'extension:source.value[x]': ['1..', only('code'), from(ORIGINS)],
    },
  },
  [CONTEXT]: about(...ORDERS, crd('appointment-base')),
  [COVERAGE]: about(crd('coverage')),
};

export const RESPONSE_SETS_2_2: readonly CodeSet[] = [
  valueSet(
    ORIGINS,
    codes(`${DTR}/CodeSystem/dtr-informationorigin-codes`, 'auto-client auto-server manual override'),
  ),
];
