import { hl7 } from '../../fhir/systems.js';
import {
  closedBy,
  codes,
  from,
  holds,
  isCoded,
  must,
  named,
  only,
  profile,
  type RuleSet,
  reference,
  simple,
  slicedBy,
  to,
} from '../notation.js';
import { has, hasExtension } from '../predicates.js';
import { amend } from '../rule-set.js';
import { COVERAGE_ELEMENTS } from '../us-core/coverage.js';
import { r4Set, usCore, usCores } from '../us-core/urls.js';
import { input } from './parameters.js';
import { parties } from './task.js';
import { HREX_CODES, hrex, hrexSet, WELL_KNOWN_LOCATION } from './urls.js';
import { HREX_1_0 } from './v1-0.js';

/** HRex 1.1.0, which moves onto US Core 7.0.0, and lets a match go without a consent or a patient's identifier. */
export const HREX_1_1: RuleSet = amend(
  HREX_1_0,
  '1.1.0',
  {
    [WELL_KNOWN_LOCATION]: simple('Coverage', only('uri')),
    [hrex('reference-rest')]: profile('Reference', { reference: '1..' }),
    [hrex('organization')]: { elements: { 'identifier:ccn': null } },
    [hrex('task-data-request')]: { elements: parties(hrex('organization')) },
    [hrex('practitioner')]: null,
    [hrex('practitionerrole')]: profile(usCore('practitionerrole'), {
      practitioner: '1..',
      organization: ['1..', to(hrex('organization'))],
    }),
    [hrex('patient-demographics')]: {
      elements: {
        '': must(
          'hrex-pat-1',
          'Expected a gender or a birth sex',
          (patient) => has(patient, 'gender') || hasExtension(patient, usCore('birthsex')),
        ),
        'extension:birthSex': null,
        'extension:us-core-birthSex': holds('0..1', usCore('birthsex')),
      },
    },
    [hrex('coverage')]: {
      elements: {
        ...COVERAGE_ELEMENTS,
        identifier: slicedBy('value', 'type'),
        'identifier.value': null,
        'identifier:memberid': '0..1',
        'identifier:memberid.type': ['1..', isCoded(hl7('v2-0203'), 'MB')],
        'identifier:memberid.value': '1..',
        policyHolder: to(...usCores('patient relatedperson'), hrex('organization')),
        subscriber: null,
        relationship: ['1..', from(hrexSet('coverage-relationship'))],
      },
    },
    [hrex('consent')]: {
      elements: {
        'category:disclosure': ['1..1', isCoded(hl7('v3-ActCode'), 'IDSCL')],
        performer: [
          '1..1',
          to(
            ...usCores('patient practitioner'),
            'RelatedPerson',
            hrex('practitionerrole'),
            hrex('organization'),
          ),
        ],
        policy: ['1..', slicedBy('value', 'uri')],
        'policy:hrex': '1..1',
        'provision.actor': ['2..', slicedBy('value', 'role')],
      },
    },
    [hrex('parameters-member-match-in')]: {
      elements: {
        parameter: ['2..4', closedBy('value', 'name')],
        ...input('MemberPatient', '1..1', 'Patient', hrex('patient-demographics'), 'memberPatient'),
        'parameter:Consent': '0..1',
      },
    },
    [hrex('parameters-member-match-out')]: {
      elements: {
        parameter: ['1..3', closedBy('value', 'name')],
        'parameter:MemberIdentifier.value[x].type': ['1..', isCoded(HREX_CODES, 'UMB')],
        ...named('parameter:MemberId', '0..1', {
          'value[x]': [
            '1..',
            only({ ...reference(hrex('patient-demographics')), profiles: [hrex('reference-rest')] }),
          ],
        }),
      },
    },
  },
  [
    {
      url: hrexSet('coverage-relationship'),
      include: [
        { valueSets: [r4Set('subscriber-relationship')] },
        codes(hl7('data-absent-reason'), 'unknown'),
      ],
    },
  ],
);

/** HRex 1.2.0 changes none of these profiles. */
export const HREX_1_2: RuleSet = amend(HREX_1_1, '1.2.0', {});
