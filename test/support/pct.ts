import { randomUUID } from 'node:crypto';
import { expect } from 'vitest';
import { CORE, hl7, SYSTEM } from '../../src/fhir/systems.js';
import { pctCodes, pctExtension } from '../../src/profiles/pct/urls.js';
import { soon } from './lifecycle.js';
import { ADULT, bundleOf, CLINIC_NPI, concept, resourcesOf } from './pas.js';

const usd = (value) => ({ value, currency: 'USD' });
const to = ({ resourceType, id }) => ({ reference: `${resourceType}/${id}` });
const PATIENT = { reference: 'Patient/member' };
const PAYER = { reference: 'Organization/payer' };
const ADDRESS = [
  { line: ['1 Main Street'], city: 'Springfield', state: 'MA', postalCode: '01101', country: 'US' },
];

const organization = (id, name, type, identifier) => ({
  resourceType: 'Organization',
  id,
  identifier: [identifier],
  active: true,
  type: [concept(hl7('organization-type'), type)],
  name,
  telecom: [{ system: 'phone', value: '800-555-0100' }],
  address: ADDRESS,
});

const providerOf = ({ npi = CLINIC_NPI, name = 'Sample Clinic' }) =>
  organization(`provider-${npi}`, name, 'prov', {
    type: concept(hl7('v2-0203'), 'NPI'),
    system: SYSTEM.npi,
    value: npi,
  });

function people(member, isPacket) {
  return [
    {
      resourceType: 'Patient',
      id: 'member',
      identifier: [{ system: 'http://provider.example.org/mrn', value: 'MRN-1' }],
      name: [{ family: member.family, given: [member.given] }],
      gender: member.gender,
      birthDate: member.birthDate,
    },
    {
      resourceType: 'Coverage',
      id: 'coverage',
      extension: isPacket
        ? [
            {
              url: 'http://hl7.org/fhir/5.0/StructureDefinition/extension-Coverage.kind',
              valueCode: 'insurance',
            },
          ]
        : undefined,
      status: 'active',
      subscriberId: member.subscriberId,
      beneficiary: PATIENT,
      relationship: concept(hl7('subscriber-relationship'), 'self'),
      period: { start: '2020-01-01' },
      payor: [PAYER],
      class: [{ type: concept(hl7('coverage-class'), 'plan'), value: 'PPO', name: 'PPO' }],
    },
    organization('payer', 'Demo Health Plan', 'pay', {
      system: 'http://payer.example.org/payer-id',
      value: 'DEMO',
    }),
  ];
}

function itemOf(
  {
    code = '73721',
    charge = 2500,
    quantity = 1,
    day = '2027-08-02',
    modifier,
    description = `Service ${code}`,
  },
  index,
  type,
) {
  const service = (each) => ({
    coding: [{ system: /^\d/.test(each) ? SYSTEM.cpt : SYSTEM.hcpcs, code: each, display: description }],
  });
  return {
    extension: [{ url: pctExtension('serviceDescription'), valueString: description }],
    sequence: index + 1,
    revenue: type === 'institutional' ? concept(SYSTEM.revenue, '0610') : undefined,
    productOrService: service(code),
    modifier: modifier && [service(modifier)],
    servicedDate: day,
    locationCodeableConcept: concept(SYSTEM.placeOfService, '11'),
    quantity: { value: quantity },
    unitPrice: usd(charge),
    net: usd(charge),
  };
}

const heading = (id, total) => ({
  resourceType: 'Claim',
  id,
  status: 'active',
  use: 'predetermination',
  patient: PATIENT,
  created: '2027-07-02',
  insurer: PAYER,
  priority: concept(hl7('processpriority'), 'normal'),
  insurance: [{ sequence: 1, focal: true, coverage: { reference: 'Coverage/coverage' } }],
  total: usd(total),
});

function claimOf({ items = [{}], type = 'professional', ...who }, index, submitter) {
  const item = items.map((each, at) => itemOf(each, at, type));
  return {
    ...heading(
      `gfe-${index}`,
      item.reduce((sum, { net }) => sum + net.value, 0),
    ),
    extension: submitter && [{ url: pctExtension('gfeSubmitter'), valueReference: to(submitter) }],
    identifier: [
      {
        type: { coding: [{ system: hl7('v2-0203'), code: 'PLAC', display: 'Placer Identifier' }] },
        system: 'http://provider.example.org/estimate',
        value: `GFE-${index}`,
      },
    ],
    type: concept(hl7('claim-type'), type),
    provider: {
      extension: [
        {
          url: pctExtension('providerTaxonomy'),
          valueCodeableConcept: concept('http://nucc.org/provider-taxonomy', '261QR0200X'),
        },
      ],
      ...to(providerOf(who)),
    },
    supportingInfo:
      type === 'institutional'
        ? [
            {
              sequence: 1,
              category: concept(pctCodes('PCTSupportingInfoType'), 'typeofbill'),
              code: concept('https://www.nubc.org/CodeSystem/TypeOfBill', '013X'),
            },
          ]
        : undefined,
    diagnosis: [
      {
        sequence: 1,
        type: [concept(hl7('ex-diagnosistype'), 'principal')],
        diagnosisCodeableConcept: concept(SYSTEM.icd10cm, 'M25.561'),
      },
    ],
    item,
  };
}

const distinct = (resources) => [...new Map(resources.map((resource) => [resource.id, resource])).values()];

function packetOf(claims, member, { identifier = randomUUID(), replaces, missing }) {
  const section = (code, entry, author) => ({
    code: concept(pctCodes('PCTDocumentSection'), code),
    author: author && [author],
    text: { status: 'generated', div: '<div xmlns="http://www.w3.org/1999/xhtml">Section</div>' },
    entry: [entry],
  });
  const nested = claims.map((each, index) => {
    const claim = claimOf(each, index);
    const summary = {
      ...heading(`summary-${index}`, claim.total.value),
      type: concept(pctCodes('PCTEstimateTypeSummaryCSTemporaryTrialUse'), 'estimate-summary'),
      provider: { extension: [{ url: `${CORE}data-absent-reason`, valueCode: 'not-applicable' }] },
      billablePeriod: { start: '2027-08-02' },
    };
    return {
      ...bundleOf([summary, claim, providerOf(each), ...people(each.member ?? member, true)]),
      id: `bundle-${index}`,
    };
  });
  if (missing) nested.push({ ...bundleOf([providerOf(missing), ...people(member, true)]), id: 'missing' });
  const submitter = providerOf(claims[0]);
  const composition = {
    resourceType: 'Composition',
    id: 'packet',
    extension: [
      { url: pctExtension('requestInitiationTime'), valueInstant: '2027-07-02T09:00:00Z' },
      {
        url: pctExtension('requestOriginationType'),
        valueCodeableConcept: concept(
          pctCodes('PCTGFERequestTypeCSTemporaryTrialUse'),
          'nonscheduled-request',
        ),
      },
    ],
    identifier: { system: 'http://provider.example.org/packet', value: identifier },
    status: 'final',
    type: concept(SYSTEM.loinc, '111480-0'),
    category: [concept(pctCodes('PCTDocumentTypeTemporaryTrialUse'), 'estimate')],
    subject: PATIENT,
    date: '2027-07-02T09:00:00Z',
    author: [to(submitter), PAYER],
    title: 'Good faith estimates',
    relatesTo: replaces && [
      {
        code: 'replaces',
        targetIdentifier: { system: 'http://provider.example.org/packet', value: replaces },
      },
    ],
    section: [
      section('coverage-section', { reference: 'Coverage/coverage' }),
      ...nested.map((bundle) => section('gfe-section', to(bundle), to(submitter))),
    ],
  };
  return { ...bundleOf([composition, submitter, ...people(member, true), ...nested]), type: 'document' };
}

/** A GFE Bundle, or for release 2.2 a Packet. Each of `claims` is `{npi, name, type, items}`. */
export function gfe(claims = [{}], { release = '2.1', member = ADULT, ...more } = {}) {
  const bundle =
    release === '2.2'
      ? packetOf(claims, member, more)
      : bundleOf([
          ...claims.map((each, index) => claimOf(each, index, providerOf(claims[0]))),
          ...distinct(claims.map(providerOf)),
          ...people(member, false),
        ]);
  return JSON.parse(JSON.stringify(bundle));
}

export const submitGfe = (client, body, release = '2.1') =>
  client.post(`${release ? `/v${release}` : ''}/fhir/Claim/$gfe-submit`, body);

export async function polled(client, accepted) {
  expect(accepted.status, JSON.stringify(accepted.body)).toBe(202);
  const url = accepted.headers['content-location'];
  await soon(async () => (await client.get(url)).status).not.toBe(202);
  return (await client.get(url)).body;
}

/** The first resource of the batch-response: the AEOB Bundle, or an OperationOutcome. */
export async function estimateOf(client, claims, options = {}) {
  return (await polled(client, await submitGfe(client, gfe(claims, options), options.release))).entry[0]
    .resource;
}

export const eobsIn = (packet) => resourcesOf(packet, 'ExplanationOfBenefit');
export const amountsIn = (list) =>
  Object.fromEntries(
    list
      .filter(({ amount }) => amount)
      .map(({ category, amount }) => [category.coding[0].code, amount.value]),
  );

/** Allowed, used and remaining, by such names as `in individual deductible`. */
export const balancesIn = ({ benefitBalance }) =>
  Object.fromEntries(
    benefitBalance.flatMap(({ network, unit, financial }) =>
      financial.map(({ type, allowedMoney, usedMoney, extension }) => [
        [network, unit, type].map(({ coding }) => coding[0].code).join(' '),
        [allowedMoney.value, usedMoney.value, extension[0].valueMoney.value],
      ]),
    ),
  );
