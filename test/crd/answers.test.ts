import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { BILLING_OPTIONS, COVERAGE_INFORMATION } from '../../src/profiles/crd/urls.js';
import { HOOK_RESOURCE } from '../../src/profiles/crd-messages.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { settings } from '../support/cdex.js';
import { OTHER_NPI, signIn } from '../support/clients.js';
import { conformance } from '../support/conformance.js';
import {
  appointment,
  callHook,
  coverage,
  device,
  diet,
  drug,
  encounter,
  hookCall,
  informationIn,
  listOf,
  OXYGEN,
  patient,
  payor,
  service,
  sign,
  verdictsIn,
} from '../support/crd.js';
import {
  ADULT,
  CHILD,
  concept,
  cpt,
  faultsOf,
  hcpcs,
  LAPSED,
  OXYGEN_FORM,
  refOf,
  request,
} from '../support/pas.js';
import { sharedPayer, startPayer, strictly } from '../support/payer.js';

const payer = sharedPayer({
  files: {
    'policies/marked.yaml': `name: ${'Long '.repeat(40)}\nservices: {cpt: 11111}\nauthorization: not required\ninstructions: "[Click](javascript:x) <b>now</b> www.example.org"`,
  },
});
const CLINICAL = concept(SYSTEM.snomed, '726551006');

describe.each(RELEASES)('release %s', (release) => {
  const coded = (verdict, reason) => (release === '2.2' ? `${verdict} ${reason}` : verdict);
  const UNKNOWN = release === '2.2' ? 'indeterminate indeterminate' : 'conditional conditional';

  test.each([
    ['oxygen', [service()], {}, 'covered auth-needed'],
    ['an office visit', [service(cpt('99213'))], {}, 'covered no-auth'],
    ['an excluded item', [device(hcpcs('A9270'))], {}, 'not-covered'],
    ['a drug', [drug()], {}, 'covered auth-needed'],
    ['a formula that no policy names', [diet(hcpcs('B4150'))], {}, 'conditional conditional'],
    [
      'a clinical code',
      [service(CLINICAL)],
      {},
      release === '2.2' ? 'conditional conditional' : 'conditional conditional detail-code',
    ],
    ['an order not to', [service(hcpcs('A9270'), { doNotPerform: true })], {}, 'conditional conditional'],
    [
      'a stranger',
      [service()],
      { member: { ...ADULT, family: 'Other', given: 'Person' } },
      coded('not-covered', 'no-member-found'),
    ],
    ['a lapsed member', [service()], { member: LAPSED }, coded('not-covered', 'no-active-coverage')],
    [
      'a day before coverage',
      [service(OXYGEN, { occurrenceDateTime: '2019-01-01' })],
      {},
      coded('not-covered', 'no-active-coverage'),
    ],
    [
      'a member with the wrong card',
      [service()],
      {
        prefetch: {
          patient: { ...patient(), identifier: [...patient().identifier, ...coverage().identifier] },
          coverage: coverage({ id: 'X', subscriberId: 'Y' }),
        },
      },
      coded('not-covered', 'coverage-not-found'),
    ],
    [
      'a patient without a birth date who is not found',
      [service()],
      { member: { ...ADULT, id: 'X', subscriberId: 'Y', birthDate: undefined } },
      UNKNOWN,
    ],
    [
      'a year in which coverage began',
      [service(OXYGEN, { occurrencePeriod: { start: '2019-12', end: '2035' } })],
      {},
      UNKNOWN,
    ],
    [
      'a period that outlasts a lapsed coverage',
      [service(OXYGEN, { occurrencePeriod: { start: '2019-12-01', end: '2035' } })],
      { member: LAPSED },
      UNKNOWN,
    ],
    [
      'none of something',
      [service(cpt('99213'), { quantityQuantity: { value: 0 } })],
      {},
      'conditional conditional',
    ],
    ['another patient’s order', [service(OXYGEN, { subject: { reference: 'Patient/other' } })], {}, UNKNOWN],
  ])('%s', async (_name, orders, options, verdict) => {
    const response = await sign(payer, orders, { release, ...options });
    expect([response.status, response.body.issue, verdictsIn(response)]).toEqual([200, undefined, [verdict]]);
    const [{ resource }] = response.body.systemActions;
    expect(faultsOf({ issue: conformance.check(resource, HOOK_RESOURCE, release).issues })).toEqual([]);
    expect({ ...resource, extension: undefined }).toEqual(orders[0]);
  });

  test('only a primary hook asks for documents [hook-19]', async () => {
    const asked = async (hook, resource) =>
      informationIn(await callHook(payer, hookCall(hook, [resource], { release }), release)).map((said) => [
        said['pa-needed'],
        said['doc-needed'],
        said.questionnaire,
      ]);
    for (const [hook, resource] of [
      ['order-sign', service()],
      ['order-dispatch', service(OXYGEN, { status: 'active' })],
      ['appointment-book', appointment({ serviceType: [OXYGEN] })],
    ])
      expect(await asked(hook, resource), hook).toEqual([['auth-needed', 'clinical', OXYGEN_FORM]]);
    for (const [hook, resource] of [
      ['order-select', service()],
      ['encounter-start', encounter({ type: [cpt('33510')] })],
      ['encounter-discharge', encounter({ type: [CLINICAL], serviceType: OXYGEN })],
    ])
      expect(await asked(hook, resource), hook).toEqual([['auth-needed', undefined, undefined]]);
  });

  test('an appointment for an order is answered by that order', async () => {
    const call = hookCall(
      'appointment-book',
      [appointment({ basedOn: [{ reference: 'ServiceRequest/order' }] })],
      { prefetch: { serviceRequests: listOf([service(hcpcs('A9270'))]) } },
    );
    const response = await callHook(payer, call, release);
    expect([
      response.body.systemActions.map(({ resource }) => resource.resourceType),
      verdictsIn(response),
    ]).toEqual([[release === '2.2' ? 'ServiceRequest' : 'Appointment'], ['not-covered']]);
  });

  test('an order that says all this already is not updated, unless its assertion is not ours [resp-35]', async () => {
    const [{ resource }] = (await sign(payer, [service()], { release })).body.systemActions;
    expect((await sign(payer, [resource], { release })).body.systemActions).toBeUndefined();
    expect(
      verdictsIn(await sign(payer, [{ ...resource, occurrenceDateTime: '2031-01-01' }], { release })),
    ).toHaveLength(1);
    expect(verdictsIn(await sign(await signIn(payer), [resource], { release }))).toHaveLength(1);
    const forged = JSON.parse(JSON.stringify(resource).replace(/[0-9a-f-]{36}/, 'made-up'));
    expect(verdictsIn(await sign(payer, [forged], { release }))).toEqual(['covered auth-needed']);
    expect(verdictsIn(await sign(payer, [{ ...resource, code: cpt('99213') }], { release }))).toEqual([
      'covered no-auth',
    ]);
  });
});

test('nothing else in an order changes, not even the spelling of a number [resp-37]', async () => {
  const extension = [
    { url: 'http://example.org/dose', valueDecimal: 'N1' },
    {
      url: COVERAGE_INFORMATION,
      extension: [
        ['coverage', { valueReference: { reference: 'Coverage/second' } }],
        ['covered', { valueCode: 'not-covered' }],
        ['date', { valueDate: '2026-01-01' }],
        ['coverage-assertion-id', { valueString: 'theirs' }],
      ].map(([url, value]) => ({ url, ...value })),
    },
  ];
  const text = JSON.stringify(
    hookCall(
      'order-sign',
      [
        service(OXYGEN, { extension, quantityQuantity: { value: 'N2' } }),
        service(OXYGEN, { id: 'plain', quantityQuantity: { value: 'N2' } }),
      ],
      { future: { a: null } },
    ),
  )
    .replace('"N1"', '1.50')
    .replaceAll('"N2"', '2.000');
  const response = await payer.post('/cds-services/order-sign', text);
  expect(response.text.match(/:(1\.50|2\.000)\b/g)).toEqual([':1.50', ':2.000', ':2.000']);
  expect(informationIn(response).map((said) => said.coverage.reference)).toEqual([
    'Coverage/second',
    'Coverage/coverage',
    'Coverage/coverage',
  ]);
});

test('a product is read where it is contained or prefetched, and each billing option gets its own answer', async () => {
  const medication = { resourceType: 'Medication', id: 'm', code: concept(SYSTEM.rxnorm, '327361') };
  const named = (reference, more) =>
    drug(undefined, {
      id: reference.replace(/\W/, ''),
      medicationCodeableConcept: undefined,
      medicationReference: { reference },
      ...more,
    });
  const options = service({
    ...CLINICAL,
    extension: [OXYGEN, hcpcs('A9270')].map((valueCodeableConcept) => ({
      url: BILLING_OPTIONS,
      valueCodeableConcept,
    })),
  });
  const response = await sign(
    payer,
    [named('#m', { contained: [medication] }), named('Medication/m'), named('Medication/unseen'), options],
    { release: '2.2', prefetch: { medications: listOf([medication]) } },
  );
  expect(verdictsIn(response)).toEqual([
    'covered auth-needed',
    'covered auth-needed',
    'indeterminate indeterminate technical',
    'covered auth-needed',
    'not-covered',
  ]);
  const [first, second] = informationIn(response).slice(3);
  expect([first.billingCode.code, second.billingCode.code, first['coverage-assertion-id']]).toEqual([
    'E0424',
    'A9270',
    second['coverage-assertion-id'],
  ]);
});

test('an authorization satisfies an order within its terms, for those who may know of it', async () => {
  const [clinic, other] = [await signIn(payer), await signIn(payer, { npis: [OTHER_NPI] })];
  const therapy = cpt('97110');
  const reference = refOf(
    (await clinic.submit(request({ member: CHILD, items: [{ service: therapy, quantity: { value: 6 } }] })))
      .body,
  );
  const ask = (client, more, options) =>
    sign(client, [service(therapy, more)], { member: CHILD, ...options });
  expect(informationIn(await ask(clinic))).toMatchObject([
    { 'pa-needed': 'satisfied', 'satisfied-pa-id': `${reference}-1` },
  ]);
  for (const response of [
    await ask(other),
    await ask(clinic, { quantityQuantity: { value: 7 } }),
    await ask(clinic, { occurrenceDateTime: '2099-01-01' }),
    await ask(clinic, { quantityRange: { low: { value: 1 }, high: { value: 60 } } }),
    await ask(clinic, { occurrenceTiming: { repeat: { count: 100 } } }),
    await ask(clinic, {
      occurrenceTiming: { event: [new Date(Date.now() + 86_400_000).toISOString(), '2099-01-01'] },
    }),
    await ask(clinic, {}, { member: ADULT }),
    await ask(clinic, {}, { extension: { 'davinci-crd.configuration': { 'unsolicited-determ': false } } }),
  ])
    expect(verdictsIn(response)).toEqual(['covered auth-needed']);
  const twice = ['a', 'b'].map((id) => service(therapy, { id, quantityQuantity: { value: 4 } }));
  expect(verdictsIn(await sign(clinic, twice, { member: CHILD }))).toEqual([
    'covered auth-needed',
    'covered auth-needed',
  ]);
});

test('a plan’s text stays text on a card', async () => {
  const [card] = (await sign(payer, [service({ ...cpt('11111'), text: '*Scan*' })])).body.cards;
  expect([card.summary.length, card.detail]).toEqual([
    139,
    '\\[Click\\]\\(javascript\\:x\\) \\<b\\>now\\</b\\> www\\.example\\.org\n\nFor \\*Scan\\*.',
  ]);
});

test('a plan that has a person check unknown members does not say no to them', async () => {
  const own = await startPayer({ files: { 'payer.yaml': settings('unknown_member: pend') } });
  expect(
    verdictsIn(
      await sign(own, [service()], { release: '2.2', member: LAPSED, prefetch: { payer: payor() } }),
    ),
  ).toEqual(['indeterminate indeterminate no-active-coverage']);
});

test('each call leaves its CRDMetricData, with what was done with its cards', async () => {
  const own = await startPayer();
  const { body } = await sign(own, [service()], { release: '2.2' });
  await sign(strictly(own), [service(OXYGEN, { requester: undefined })]);
  const feedback = [
    { card: body.cards[0].uuid, outcome: 'overridden', outcomeTimestamp: '2026-01-15T09:00:00Z' },
  ];
  for (const sent of [feedback, feedback])
    expect((await own.post('/cds-services/order-sign/feedback', { feedback: sent })).status).toBe(200);
  expect((await own.post('/cds-services/order-sign/feedback', { feedback: [{ card: 'x' }] })).status).toBe(
    400,
  );
  const { items } = (await own.get('/admin/hook-calls')).body;
  expect(items.map(({ metric }) => metric)).toMatchObject([
    {
      hookType: 'order-sign',
      httpResponse: 200,
      tokenUse: 'not-used',
      request: [
        {
          type: 'ServiceRequest',
          orderDetail: OXYGEN,
          response: [
            { coverageInfo: [{ paNeeded: 'auth-needed', questionnaire: [{ adaptive: false }] }] },
            { engagement: 'override' },
            { type: 'guideline' },
          ],
        },
      ],
    },
    { httpResponse: 422, issue: [{ code: 'required' }] },
  ]);
  expect((await own.get(`/admin/hook-calls/${items[0].id}`)).body.response).toEqual(body);
});
