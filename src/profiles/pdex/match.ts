import { hl7 } from '../../fhir/systems.js';
import type { CodeSet } from '../../validation/terminology/codes.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  closedBy,
  codes,
  concept,
  type Elements,
  from,
  holds,
  is,
  isCoded,
  meets,
  only,
  type ProfileSet,
  profile,
  required,
  type Spec,
  simple,
  slicedBy,
  to,
  under,
  valueSet,
} from '../notation.js';
import type { Amendment } from '../rule-set.js';
import { MATCH_RESULTS, pdex, pdexSet, pdexSystem } from './urls.js';

const RESULTS = pdexSet('PDexMultiMemberMatchResultVS');
const SUBMITTED_PATIENT = pdex('base-ext-match-parameters');
const SUBMITTED_COVERAGE = pdex('base-ext-match-coverage');
const ATTESTATION = pdex('provider-treatment-relationship-consent');

const input = (name: string, cardinality: Cardinality, resource: Spec): Elements =>
  under(`parameter:MemberBundle.part:${name}`, { '': cardinality, name: is(name), resource });

/** @param resources `1..` where each input must hold its resource, and `..` where R4's cardinality stands */
const inputs = (consent: string, resources: Cardinality): Elements => ({
  parameter: ['1..', slicedBy('value', 'name')],
  'parameter:MemberBundle': '1..*',
  'parameter:MemberBundle.name': is('MemberBundle'),
  'parameter:MemberBundle.part': ['3..', slicedBy('value', 'name')],
  ...input('MemberPatient', '1..1', [resources, meets('Patient', hrex('patient-demographics'))]),
  ...input('CoverageToMatch', '1..1', [resources, meets('Coverage', hrex('coverage'))]),
  ...input('Consent', '1..1', [resources, meets('Consent', consent)]),
});

const output = (name: string, cardinality: Cardinality, group: string): Elements =>
  under(`parameter:${name}`, {
    '': cardinality,
    name: is(name),
    'value[x]': '..0',
    resource: meets('Group', pdex(group)),
  });

const outputs = (matched: string, unmatched: string, constrained: string): Elements => ({
  parameter: ['1..3', closedBy('value', 'name')],
  ...output('MatchedMembers', '1..1', matched),
  ...output('NonMatchedMembers', '0..1', unmatched),
  ...output('ConsentConstrainedMembers', '0..1', constrained),
});

const unmatched: Elements = {
  code: ['1..', from(RESULTS)],
  'member.entity.extension:nonMatchedMember': holds('0..1', SUBMITTED_PATIENT),
};

const matched: Elements = {
  code: ['1..', from(RESULTS)],
  'characteristic.code.coding': from(RESULTS),
  'characteristic.code.coding.code': is('match'),
  'characteristic.exclude': is(false),
  'member.entity.extension:matchedMember': holds('0..1', SUBMITTED_PATIENT),
};

export const MATCH_2_1: ProfileSet = {
  [SUBMITTED_PATIENT]: simple('Group.member.entity', to('Patient')),
  [pdex('pdex-member-match-group')]: profile('Group', matched),
  [pdex('pdex-member-no-match-group')]: profile('Group', unmatched),
  [pdex('pdex-parameters-multi-member-match-bundle-in')]: profile('Parameters', {
    ...inputs(hrex('consent'), '..'),
    ...input('CoverageToLink', '0..1', meets('Coverage', hrex('coverage'))),
  }),
  [pdex('pdex-parameters-multi-member-match-bundle-out')]: profile(
    'Parameters',
    outputs('pdex-member-match-group', 'pdex-member-no-match-group', 'pdex-member-no-match-group'),
  ),
};

const people: Elements = { type: is('person'), actual: is(true), managingEntity: to('Organization') };
const forProviders: Elements = { ...people, managingEntity: ['1..', to('Organization')], member: '1..' };

const tracedToInput = (slice: string): Amendment => ({
  elements: {
    ...people,
    'member.entity.extension': '1..',
    [`member.entity.extension:${slice}Member`]: holds('1..1', SUBMITTED_PATIENT),
    [`member.entity.extension:${slice}Coverage`]: holds('0..1', SUBMITTED_COVERAGE),
  },
});

const constrained = is({
  coding: [{ system: MATCH_RESULTS, code: 'consentconstraint', display: 'Consent Constraint' }],
});
const providers = ['Practitioner', 'PractitionerRole', 'Organization'];

export const MATCH_2_2: Readonly<Record<string, Amendment>> = {
  [SUBMITTED_COVERAGE]: simple('Group.member.entity', to('Coverage')),
  [pdex('opt-out-details')]: simple('Group.member.entity', ['1..', only('string')]),
  [pdex('opt-out-reason')]: simple('Group.characteristic', [
    '1..',
    concept(pdexSet('opt-out-reason-valueset')),
  ]),
  [pdex('pdex-member-match-group')]: tracedToInput('matched'),
  [pdex('pdex-member-no-match-group')]: tracedToInput('nonMatched'),
  [pdex('pdex-provider-member-match')]: profile('Group', { ...matched, ...forProviders }),
  [pdex('pdex-provider-member-no-match')]: profile('Group', { ...unmatched, ...forProviders }),
  [pdex('pdex-member-opt-out')]: profile('Group', {
    ...people,
    active: is(true),
    code: [constrained, from(RESULTS)],
    ...under('characteristic', {
      'extension:optOutReason': holds('0..1', pdex('opt-out-reason')),
      code: constrained,
      'code.coding': from(RESULTS),
      'value[x]': concept(pdexSet('opt-out-scope-valueset')),
      exclude: is(false),
    }),
    'member.entity': to('Patient'),
    'member.entity.extension:optOutDetails': holds('0..1', pdex('opt-out-details')),
  }),
  [ATTESTATION]: profile('Consent', {
    status: from(pdexSet('attestation-status-valueset')),
    scope: isCoded(hl7('consentscope'), 'patient-privacy'),
    ...required('patient', 'dateTime'),
    performer: ['1..', to(...providers)],
    organization: '..1',
    'provision.type': from(pdexSet('attestation-provision-type-valueset')),
    'provision.actor.reference': to(...providers, 'CareTeam'),
  }),
  [pdex('provider-parameters-multi-member-match-bundle-in')]: profile(
    'Parameters',
    inputs(ATTESTATION, '1..'),
  ),
  [pdex('provider-parameters-multi-member-match-bundle-out')]: profile('Parameters', {
    ...outputs('pdex-provider-member-match', 'pdex-provider-member-no-match', 'pdex-member-opt-out'),
    'parameter:MatchedMembers.resource': ['1..', meets('Group', pdex('pdex-provider-member-match'))],
  }),
};

const results = (attributions: string): CodeSet =>
  valueSet(
    RESULTS,
    codes(MATCH_RESULTS, 'match nomatch consentconstraint'),
    codes(pdexSystem('PdexMemberAttributionCS'), attributions),
  );

export const MATCH_SETS_2_1: readonly CodeSet[] = [results('pdexprovidergroup')];

export const MATCH_SETS_2_2: readonly CodeSet[] = [
  results('pdexprovidergroup pdex-member'),
  valueSet(
    pdexSet('attestation-provision-type-valueset'),
    codes('http://hl7.org/fhir/consent-provision-type', 'permit'),
  ),
  valueSet(
    pdexSet('attestation-status-valueset'),
    codes('http://hl7.org/fhir/consent-state-codes', 'active entered-in-error'),
  ),
  valueSet(
    pdexSet('opt-out-reason-valueset'),
    codes(
      pdexSystem('opt-out-reason'),
      'privacy-concern data-security unknown-use provider-relationship member-choice other',
    ),
  ),
  valueSet(
    pdexSet('opt-out-scope-valueset'),
    codes(
      pdexSystem('opt-out-scope'),
      'global provider-specific purpose-specific payer-specific provider-category',
    ),
  ),
];
