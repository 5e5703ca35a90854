import { type JsonObject, listOf, objectOf, objectsOf, valuesAt } from '../../fhir/json.js';
import type { Rule } from '../../validation/definitions/definition.js';
import { hrex } from '../hrex/urls.js';
import {
  type Cardinality,
  type Elements,
  exactly,
  is,
  meets,
  must,
  only,
  type ProfileSet,
  profile,
  required,
  slicedBy,
  to,
  under,
} from '../notation.js';
import { extensionValues, firstResourceType, hasCode } from '../predicates.js';
import type { Amendment } from '../rule-set.js';
import { usCore } from '../us-core/urls.js';
import { allFound, byEnding, byResolving, type Finder } from './references.js';
import { isSummary, without } from './shared.js';
import { pct, pctExtension } from './urls.js';

const held = (bundle: JsonObject, type: string): JsonObject[] =>
  objectsOf(valuesAt(bundle, 'entry.resource')).filter(({ resourceType }) => resourceType === type);

const selfContained = (key: string, finder: Finder): Rule =>
  must(key, 'Expected an entry for every resource that is referred to', (bundle) => allFound(bundle, finder));

const hasPayer = (key: string): Rule =>
  must(key, 'Expected the payer, as an Organization of the type pay', (bundle) =>
    held(bundle, 'Organization').some((organization) => hasCode(organization, 'type', 'pay')),
  );

const hasProvider = (key: string): Rule =>
  must(key, 'Expected a Practitioner or an Organization', (bundle) =>
    ['Practitioner', 'Organization'].some((type) => held(bundle, type).length > 0),
  );

const oneSubmitter = must('pct-gfe-bundle-1', 'Expected the same gfeSubmitter on every Claim', (bundle) => {
  const submitters = held(bundle, 'Claim').flatMap((claim) =>
    extensionValues(claim, pctExtension('gfeSubmitter')),
  );
  return new Set(valuesAt(submitters, 'reference')).size === 1;
});

const summaryFirst = must(
  'pct-gfe-bundle-3',
  'Expected a GFE Summary as the first entry',
  (bundle) =>
    firstResourceType(bundle) === 'Claim' && isSummary(objectOf(objectOf(listOf(bundle.entry)[0]).resource)),
);

const noClaim = must(
  'pct-gfe-missing-bundle-1',
  'Expected no Claim in a GFE Missing Bundle',
  (bundle) => held(bundle, 'Claim').length === 0,
);

const entry = (name: string, cardinality: Cardinality, type: string, ...profiles: string[]): Elements =>
  under(`entry:${name}`, {
    '': cardinality,
    resource: ['1..', profiles.length > 0 ? meets(type, ...profiles) : only(type)],
  });

/** Each Bundle has a patient, a coverage and providers, in numbers of its own. */
const envelope = (
  type: string,
  patient: string,
  counts: Readonly<Record<string, Cardinality>> = {},
): Elements => ({
  ...required('identifier', 'timestamp'),
  type: exactly(type),
  entry: slicedBy('type', 'resource'),
  ...under('entry', { fullUrl: '1..', ...without('search request response') }),
  ...entry('patient', '1..2', 'Patient', patient),
  ...entry('coverage', '1..1', 'Coverage', pct('coverage')),
  ...entry('organization', '1..*', 'Organization', pct('organization')),
  ...entry('practitioner', '0..*', 'Practitioner', pct('practitioner')),
  ...Object.fromEntries(Object.entries(counts).map(([name, count]) => [`entry:${name}`, count])),
});

const PRICED = [pct('gfe-professional'), pct('gfe-institutional')];
const ATTACHMENTS = entry('attachment', '0..*', 'DocumentReference');

export const BUNDLES_1_1: ProfileSet = {
  [pct('gfe-bundle')]: profile('Bundle', {
    '': [oneSubmitter, hasPayer('pct-gfe-bundle-2'), selfContained('pct-gfe-bundle-3', byEnding)],
    ...envelope('collection', hrex('patient-demographics')),
    ...entry('gfe', '1..*', 'Claim', ...PRICED),
    ...ATTACHMENTS,
  }),
  [pct('aeob-bundle')]: profile('Bundle', {
    '': [selfContained('pct-aeob-bundle-1', byResolving), hasPayer('pct-aeob-bundle-2')],
    ...envelope('collection', hrex('patient-demographics')),
    ...entry('aeob', '1..*', 'ExplanationOfBenefit', pct('aeob')),
    ...entry('gfeBundle', '0..*', 'Bundle', pct('gfe-bundle')),
  }),
};

const PATIENT = usCore('patient');
const FEW_PARTIES = { coverage: '0..1', organization: '0..2', practitioner: '0..1' } as const;
const GFE_BUNDLES = entry('gfeBundle', '0..*', 'Bundle', pct('gfe-bundle'), pct('gfe-missing-bundle'));

/** What a provider was asked to estimate, which a Missing Bundle lists. */
const PROPOSAL: Elements = { status: is('active'), intent: is('proposal'), subject: to(PATIENT) };

export const BUNDLES_2_0: Readonly<Record<string, Amendment | null>> = {
  [pct('gfe-bundle')]: {
    elements: {
      '': [hasProvider('pct-gfe-bundle-1'), selfContained('pct-gfe-bundle-2', byEnding), summaryFirst],
      ...envelope('collection', PATIENT, { coverage: '0..1', organization: '0..*' }),
      ...entry('gfe', '2..*', 'Claim', pct('gfe-summary'), ...PRICED),
    },
  },
  [pct('gfe-missing-bundle')]: profile('Bundle', {
    '': noClaim,
    ...envelope('collection', PATIENT, { ...FEW_PARTIES, patient: '1..1' }),
    identifier: '0..',
    ...entry('requested-items-service', '0..*', 'ServiceRequest', pct('servicerequest')),
    ...entry('requested-items-medication', '0..*', 'MedicationRequest', pct('medicationrequest')),
    ...entry('requested-items-device', '0..*', 'DeviceRequest', pct('devicerequest')),
    ...entry('requested-items-nutrition', '0..*', 'NutritionOrder'),
    ...entry('requested-items-vision', '0..*', 'VisionPrescription'),
  }),
  [pct('servicerequest')]: profile(usCore('servicerequest'), { ...PROPOSAL, doNotPerform: '..0' }),
  [pct('medicationrequest')]: profile(usCore('medicationrequest'), { ...PROPOSAL, doNotPerform: '..0' }),
  [pct('devicerequest')]: profile('DeviceRequest', PROPOSAL),
  [pct('gfe-packet')]: profile('Bundle', {
    '': [hasProvider('pct-gfe-packet-1'), selfContained('pct-gfe-packet-2', byEnding)],
    ...envelope('document', PATIENT, FEW_PARTIES),
    ...entry('composition', '1..1', 'Composition', pct('gfe-composition')),
    ...GFE_BUNDLES,
    ...ATTACHMENTS,
  }),
  [pct('aeob-bundle')]: null,
  [pct('aeob-packet')]: profile('Bundle', {
    '': [selfContained('pct-aeob-packet-1', byResolving), hasPayer('pct-aeob-packet-2')],
    ...envelope('document', PATIENT),
    ...entry('composition', '1..1', 'Composition', pct('aeob-composition')),
    ...entry('aeob', '2..*', 'ExplanationOfBenefit', pct('aeob-summary'), pct('aeob')),
    ...GFE_BUNDLES,
  }),
};
