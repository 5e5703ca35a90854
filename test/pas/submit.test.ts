import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { addDays, dayIn } from '../../src/fhir/dates.js';
import { hl7, SYSTEM, x12 } from '../../src/fhir/systems.js';
import { packagePath } from '../../src/platform/package-root.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import {
  ADULT,
  answers,
  codesOf,
  concept,
  cpt,
  decisions,
  errorCodeOf,
  extensionIn,
  hcpcs,
  LAPSED,
  note,
  orders,
  refOf,
  request,
  resourceOf,
  resourcesOf,
} from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();
const today = () => dayIn('America/New_York', new Date());
const NOT_APPLICABLE = concept(hl7('data-absent-reason'), 'not-applicable');

describe.each(RELEASES)('release %s', (release) => {
  async function submit(bundle) {
    const { status, body, headers } = await payer.submit(bundle, release);
    expect(status, JSON.stringify(body)).toBe(200);
    expect(headers['x-davinci-release']).toBe(release);
    expect(errorsIn(body, release)).toEqual([]);
    expect(refOf(body)).toMatch(/^PA\w{14}$/);
    return body;
  }

  test('decides each item on its own, under the sequence it was sent with [pas spec-34]', async () => {
    const services = [
      concept(x12(1365), '3'),
      hcpcs('G0154'),
      cpt('99212'),
      cpt('99213'),
      hcpcs('A9270'),
      hcpcs('E0424'),
      cpt('33510'),
      cpt('11111'),
    ];
    const response = await submit(
      request({ items: services.map((service, index) => ({ service, sequence: 80 - index * 10 })) }),
    );
    expect(codesOf(response)).toEqual(['A1', 'A1', 'NA', 'NA', 'A3', 'A4', 'A4', 'A4']);
    expect(decisions(response).map(({ sequence }) => sequence)).toEqual([80, 70, 60, 50, 40, 30, 20, 10]);
    expect(resourceOf(response, 'ClaimResponse').outcome).toBe('complete');
  });

  test('gives an approval a number and an end, and a denial a specific reason [42 CFR 422.122]', async () => {
    const response = await submit(request({ items: [{}, { service: hcpcs('A9270') }] }));
    const [approved, denied] = decisions(response);
    expect(approved).toMatchObject({
      number: `${refOf(response)}-1`,
      period: { start: today(), end: addDays(today(), 179) },
    });
    expect(denied).toMatchObject({ number: undefined, reason: '0M', note: expect.stringContaining('A9270') });
  });

  test('asks for the note that a bypass needs, and leaves the decision to a person once it has it', async () => {
    const items = [{ service: cpt('33510') }];
    const asked = await submit(request({ items, type: 'institutional' }));
    const [ask] = resourcesOf(asked, 'CommunicationRequest');
    expect(ask.payload[0].contentString).toBe('34117-2');
    expect(resourceOf(asked, 'ClaimResponse').communicationRequest).toEqual([
      { reference: asked.entry[1].fullUrl },
    ]);
    expect(resourceOf(asked, 'Task').input[1].valueCodeableConcept.coding[0].code).toBe('34117-2');

    const attached = await submit(request({ items, evidence: [note('34117-2')] }));
    expect(decisions(attached)).toMatchObject([{ code: 'A4', reason: '0V' }]);
    expect(resourcesOf(attached, 'CommunicationRequest')).toEqual([]);
  });

  test('decides home oxygen by its answers, and asks for the form while they are missing [pas ainfo-3]', async () => {
    const oxygen = (evidence) => submit(request({ items: [{ service: hcpcs('E0424') }], evidence }));
    const asks = (response) =>
      resourcesOf(response, 'CommunicationRequest').map(({ payload }) => payload[0].contentString);
    expect(asks(await oxygen([]))).toEqual(['102089-0']);
    expect(asks(await oxygen([answers({ 'recent-visit': true })]))).toEqual(['102089-0']);
    expect(codesOf(await oxygen([answers({ 'oxygen-saturation': 88, 'recent-visit': true })]))).toEqual([
      'A1',
    ]);
    const failing = await oxygen([
      answers({ 'oxygen-saturation': 89, 'arterial-po2': 70, 'recent-visit': true }),
    ]);
    expect(decisions(failing)).toMatchObject([
      { code: 'A4', note: expect.stringContaining('Low blood oxygen') },
    ]);
    expect(asks(failing)).toEqual([]);
  });

  test('marks an approval of less than was asked A6, and says what was granted [pas spec-36]', async () => {
    const response = await submit(
      request({
        items: [
          {
            service: cpt('97110'),
            quantity: { value: 20, unit: 'visit' },
            servicedPeriod: { start: '2027-01-01', end: '2027-06-30' },
          },
        ],
      }),
    );
    const { item, addItem } = resourceOf(response, 'ClaimResponse');
    expect(decisions(response)).toMatchObject([
      { code: 'A6', reason: '0L', period: { start: '2027-01-01', end: '2027-03-01' } },
    ]);
    expect(extensionIn(extensionIn(item[0], 'itemAuthorizedDetail'), 'quantity').valueQuantity).toEqual({
      value: 12,
      unit: 'visit',
    });
    expect(addItem?.map(({ itemSequence, quantity }) => [itemSequence, quantity.value])).toEqual(
      release === '2.0' ? undefined : [[[1], 12]],
    );
  });

  test.each([
    ['service', orders.service(hcpcs('G0154')), 'A1'],
    ['device', orders.device(hcpcs('A9270')), 'A3'],
    ['medication', orders.medication(hcpcs('A9270')), 'A3'],
    ['nutrition', orders.nutrition(hcpcs('A9270')), 'A3'],
  ])('reads the service from a %s order', async (_kind, order, code) => {
    expect(codesOf(await submit(request({ items: [{ service: NOT_APPLICABLE, order }] })))).toEqual([code]);
  });

  test('takes an oral claim', async () => {
    const response = await submit(request({ type: 'oral', items: [{ service: hcpcs('D2740') }] }));
    expect(resourceOf(response, 'ClaimResponse').type.coding[0].code).toBe('oral');
  });

  test.each([
    ['absolute', (entry) => entry.fullUrl, (entry) => entry.fullUrl],
    [
      'urn:uuid',
      (_entry, n) => `urn:uuid:00000000-0000-4000-8000-00000000000${n}`,
      (_entry, n) => `urn:uuid:00000000-0000-4000-8000-00000000000${n}`,
    ],
    [
      'type and id beside urn:uuid',
      (_entry, n) => `urn:uuid:00000000-0000-4000-8000-00000000000${n}`,
      ({ resource }) => `${resource.resourceType}/${resource.id}`,
    ],
  ])(
    'follows %s references, and echoes each resource under its fullUrl [pas spec-33]',
    async (_style, fullUrl, reference) => {
      const plain = request({ items: [{ service: cpt('33510') }] });
      const text = plain.entry.reduce(
        (json, entry, n) =>
          json
            .replaceAll(
              `"reference":"${entry.resource.resourceType}/${entry.resource.id}"`,
              `"reference":"${reference(entry, n)}"`,
            )
            .replace(`"fullUrl":"${entry.fullUrl}"`, `"fullUrl":"${fullUrl(entry, n)}"`),
        JSON.stringify(plain),
      );
      const response = await submit(text);
      const { patient, insurer, requestor } = resourceOf(response, 'ClaimResponse');
      const sent = JSON.parse(text).entry;
      expect([patient, insurer, requestor].map((party) => party.reference)).toEqual(
        [1, 3, 4].map((n) => sent[n].fullUrl),
      );
      expect(response.entry.map((entry) => entry.fullUrl)).toEqual(
        expect.arrayContaining([1, 3, 4].map((n) => sent[n].fullUrl)),
      );
    },
  );

  test.each([
    ['an unknown member', { ...ADULT, id: 'NOBODY', subscriberId: 'NOBODY' }, '75'],
    ["someone else's id", { ...ADULT, given: 'Other', family: 'Person' }, '75'],
    ['lapsed coverage', LAPSED, '95'],
  ])('answers %s with ClaimResponse.error', async (_what, member, code) => {
    const response = await submit(request({ member }));
    expect(resourceOf(response, 'ClaimResponse').outcome).toBe('error');
    expect(errorCodeOf(response)).toBe(code);
    expect(codesOf(response)).toEqual([]);
  });

  test.each(readdirSync(packagePath('seed/requests')))('decides the sample %s', async (file) => {
    expect(codesOf(await submit(readFileSync(packagePath(`seed/requests/${file}`)))).length).toBeGreaterThan(
      0,
    );
  });
});

test('looks for coverage on the service date, and ends an approval with it', async () => {
  const items = [
    { servicedDate: '2019-12-01' },
    { servicedDate: '2020-01-01' },
    { servicedPeriod: { start: '2019-12-20', end: '2020-01-10' } },
  ];
  const { body } = await payer.submit(request({ member: LAPSED, items }));
  expect(decisions(body)).toMatchObject([
    { code: 'A1', period: { start: '2019-12-01', end: '2019-12-31' } },
    { code: 'A3', note: 'The member has no coverage on 2020-01-01.' },
    { code: 'A6', note: expect.stringContaining('coverage ends on 2019-12-31') },
  ]);
});

test.each([
  ['an approved category over an unknown code', { service: cpt('11111'), category: concept(x12(1365), '3') }],
  ['an approved service type over an order for something else', { order: orders.service(cpt('11111')) }],
  [
    'a second code under another policy',
    { service: { coding: [...hcpcs('G0154').coding, ...cpt('33510').coding] } },
  ],
  [
    'a range of codes',
    {
      service: hcpcs('G0154'),
      extension: [{ url: pasExtension('productOrServiceCodeEnd'), valueCodeableConcept: hcpcs('G0160') }],
    },
  ],
  ['an order not to perform', { order: orders.service(hcpcs('G0154'), { doNotPerform: true }) }],
  [
    'an unknown code beside an approved service type',
    { service: { coding: [...concept(x12(1365), '3').coding, ...cpt('33999').coding] } },
  ],
  [
    'an order that is named and not sent',
    {
      extension: [{ url: pasExtension('requestedService'), valueReference: { identifier: { value: 'x' } } }],
    },
  ],
  [
    'an order for another service than the item',
    { service: hcpcs('G0154'), order: orders.service(hcpcs('A9270')) },
  ],
  ['a negative quantity', { service: cpt('97110'), quantity: { value: -5 } }],
  ['a failed criterion', { service: cpt('97110'), place: '21' }],
])('pends, and neither approves nor denies, %s', async (_what, item) => {
  expect(codesOf((await payer.submit(request({ items: [item] }))).body)).toEqual(['A4']);
});

test("does not count another patient's answers, or unfinished ones", async () => {
  const passing = answers({ 'oxygen-saturation': 85, 'recent-visit': true });
  const stranger = { ...resourceOf(request(), 'Patient'), id: 'stranger' };
  for (const change of [{ subject: { reference: 'Patient/stranger' } }, { status: 'in-progress' }]) {
    const bundle = request({
      items: [{ service: hcpcs('E0424') }],
      evidence: [{ ...passing, ...change }],
      others: [stranger],
    });
    expect(codesOf((await payer.submit(bundle)).body)).toEqual(['A4']);
  }
});

test('keeps the policy, its hash and each criterion with the decision', async () => {
  const { body } = await payer.submit(request({ items: [{ service: cpt('97110'), place: '21' }] }));
  const [{ basis }] = (await payer.get(`/admin/authorizations/${refOf(body)}`)).body.items;
  expect(basis.policy).toMatchObject({
    name: 'Physical therapy',
    source: 'policies/physical-therapy.yaml:2',
  });
  expect(basis.criteria.map(({ result, found }) => [result, found])).toEqual([
    ['met', 'M54.50'],
    ['not-met', '21'],
  ]);
  const [{ content }] = await payer.sql('select content from policy_versions where hash = $1', [
    basis.policy.hash,
  ]);
  expect(content.name).toBe('Physical therapy');
});

test('swaps sender and receiver, and echoes the identifiers of the request', async () => {
  const part = (url, valueString) => ({ url, valueString });
  const trace = {
    url: pasExtension('itemTraceNumber'),
    valueIdentifier: { system: 'urn:example:trace', value: '7' },
  };
  const extension = [
    {
      url: pasExtension('TransmissionIdentifiers'),
      extension: [part('applicationSenderCode', 'EHR'), part('applicationReceiverCode', 'UM')],
    },
  ];
  const sent = request({ claim: { extension }, items: [{ extension: [trace] }] });
  const { body } = await payer.submit(sent, '2.2');
  const response = resourceOf(body, 'ClaimResponse');
  expect(response.extension[0].extension).toEqual([
    part('applicationReceiverCode', 'EHR'),
    part('applicationSenderCode', 'UM'),
  ]);
  expect([body.identifier, response.identifier, response.item[0].extension[0]]).toEqual([
    sent.identifier,
    sent.entry[0].resource.identifier,
    trace,
  ]);
});

test('knows the insurer by NPI, TIN or payer id, and turns away a request for another', async () => {
  const own = await startPayer({
    files: {
      'payer.yaml':
        'name: Plan\nnpi: 1234567893\ntin: 12-3456789\npayer_id: ABC12\nplans:\n  demo-ppo: {name: PPO}',
    },
  });
  const named = async (system, value) =>
    errorCodeOf((await own.submit(request({ insurer: { system, value } }))).body);
  expect(await named(SYSTEM.npi, '1234567893')).toBeUndefined();
  expect(await named(SYSTEM.ein, '123456789')).toBeUndefined();
  expect(await named('urn:example:payers', 'abc12')).toBeUndefined();
  expect(await named(SYSTEM.npi, '1999999984')).toBe('79');
});

test('pends an unknown member when the plan chooses to', async () => {
  const own = await startPayer({
    files: {
      'payer.yaml': 'name: Plan\npayer_id: DEMO\nunknown_member: pend\nplans:\n  demo-ppo: {name: PPO}',
    },
  });
  for (const member of [{ ...ADULT, id: 'NOBODY', subscriberId: 'NOBODY' }, LAPSED]) {
    expect(codesOf((await own.submit(request({ member }))).body)).toEqual(['A4']);
  }
});

test('the bare base takes the first release that the body satisfies, and refuses against the default', async () => {
  const old = request();
  delete old.entry[0].resource.item[0].extension;
  expect((await payer.post('/fhir/Claim/$submit', request())).headers['x-davinci-release']).toBe('2.1');
  expect((await payer.post('/fhir/Claim/$submit', old)).headers['x-davinci-release']).toBe('2.0');
  expect((await payer.submit(old, '2.1')).status).toBe(400);
  delete old.timestamp;
  const refused = await payer.post('/fhir/Claim/$submit', old);
  expect([refused.status, refused.headers['x-davinci-release'], refused.body.issue.length]).toEqual([
    400,
    '2.1',
    3,
  ]);
});

test("a policy's quantity is for the whole request, however it is split into items", async () => {
  const items = [8, 8, 8].map((value) => ({ service: cpt('97110'), quantity: { value } }));
  const { body } = await payer.submit(
    request({ items: [...items, { service: cpt('97112'), quantity: { value: 12 } }] }),
  );
  expect(codesOf(body)).toEqual(['A1', 'A6', 'A4', 'A1']);
  expect(resourceOf(body, 'ClaimResponse').addItem[0].quantity).toEqual({ value: 4, unit: 'unit' });
});

test("takes the service date from an order's timing", async () => {
  const order = orders.service(hcpcs('G0154'), { occurrenceTiming: { event: ['2010-01-01'] } });
  expect(errorCodeOf((await payer.submit(request({ items: [{ order }] }))).body)).toBe('95');
});
