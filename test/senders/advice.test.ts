import { describe, expect, test } from 'vitest';
import { settings } from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import {
  callHook,
  coverage,
  hookCall,
  informationIn,
  listOf,
  mockEhr,
  OXYGEN,
  patient,
  payor,
  service,
  sign,
  verdictsIn,
} from '../support/crd.js';
import * as dtr from '../support/dtr.js';
import { seedSettings } from '../support/files.js';
import { ADULT, faultPaths, request } from '../support/pas.js';
import { sharedPayer, startPayer, strictly } from '../support/payer.js';

const payer = sharedPayer();
const NEEDED = 'covered auth-needed';
const MODIFIED = { modifierExtension: [{ url: 'http://ehr.test/negated', valueBoolean: true }] };
const second = (more) => service(OXYGEN, { id: 'second', ...more });

describe('an order that cannot be read', () => {
  const FAULTS = [
    ['a date', { occurrenceDateTime: 'next week' }, 'occurrence'],
    ['a misspelt quantity', { quantityQuantty: { value: 9 } }, 'quantityQuantty'],
    ['an unknown modifier', MODIFIED, 'modifierExtension'],
    ['a code', { code: 'E0424' }, 'code'],
  ];

  test.each(FAULTS)('for %s is told so, beside the answer for the other', async (_what, fault, place) => {
    const response = await sign(payer, [service(), second(fault)]);
    expect([verdictsIn(response)[0], informationIn(response)[1]]).toMatchObject([
      NEEDED,
      { covered: 'conditional', reason: { text: expect.stringContaining(`entry[1].resource.${place}`) } },
    ]);
    expect(response.body.systemActions[1].resource).toMatchObject(fault);
  });

  test.each(FAULTS)('for %s is refused when it is alone', async (_what, fault, place) => {
    const { status, body } = await sign(payer, [second(fault)]);
    expect([status, faultPaths(body)[0]]).toEqual([400, expect.stringContaining(place)]);
  });

  test.each([{ extension: 'none' }, { resourceType: 'ServiceRequst' }])(
    'with %o gets a card',
    async (fault) => {
      const response = await sign(payer, [service(), second(fault)]);
      expect([verdictsIn(response), response.body.cards[0]]).toMatchObject([
        [NEEDED],
        { indicator: 'warning' },
      ]);
    },
  );

  test.each(FAULTS)('for %s costs a package only its own forms', async (_what, fault, place) => {
    const faulty = { name: 'order', resource: { ...dtr.KNEE.resource, ...fault } };
    const response = await dtr.fetchPackage(payer, [dtr.coverage(), faulty, dtr.order('E0424')]);
    expect([dtr.formsIn(response), dtr.issuesIn(response)]).toEqual([
      [expect.stringContaining('home-oxygen')],
      [expect.stringContaining(`parameter[1].resource.${place}`)],
    ]);
    expect((await dtr.fetchPackage(payer, [dtr.coverage(), faulty])).status).toBe(400);
  });
});

test.each([
  [
    'a birth date that is none',
    { patient: { ...patient(), birthDate: '04/12/1961' } },
    'prefetch.patient.birthDate',
  ],
  [
    'a card that is a number',
    { coverage: coverage(ADULT, { subscriberId: 1000 }) },
    'prefetch.coverage.subscriberId',
  ],
  ['a modifier anywhere', { other: { ...payor(), ...MODIFIED } }, 'prefetch.other.modifierExtension[0]'],
  ['two Patients under one id', { again: { ...patient(), birthDate: '1999-01-01' } }, 'prefetch.patient'],
])('a call with %s is refused', async (_what, prefetch, place) => {
  const { status, body } = await sign(payer, [service()], { prefetch });
  expect([status, faultPaths(body)]).toEqual([400, [place]]);
});

test.each([
  ['a faulty order in the history', { history: listOf([service(OXYGEN, { id: 'old', code: 5 })]) }],
  [
    'a faulty Coverage that has ended',
    { old: coverage(ADULT, { id: 'old', status: 'cancelled', subscriberId: 1 }) },
  ],
  ['the same Patient with more details', { again: { ...patient(), telecom: [{ value: '800-555-0100' }] } }],
  [
    'empty parts of a name',
    {
      patient: {
        ...patient(),
        name: [
          { family: 'Sample', given: ['Adult', '', null], suffix: [''] },
          { family: 'Sample', suffix: null },
        ],
      },
    },
  ],
  [
    'an empty second identifier',
    { patient: { ...patient(), identifier: [...patient().identifier, { value: '' }] } },
  ],
  [
    'a Coverage with no person code, rank or payor to read',
    { coverage: coverage(ADULT, { dependent: '', order: 0, payor: undefined }) },
  ],
  ['something that is no resource', { note: 'hello', odd: { resourceType: 'Nothing', id: { toString: 1 } } }],
])('a call with %s is answered', async (_what, prefetch) => {
  expect(verdictsIn(await sign(payer, [service()], { prefetch }))).toEqual([NEEDED]);
});

test('a fault beside a sound code or reference costs an order nothing', async () => {
  const code = {
    coding: [
      { system: 'http://ehr.test/codes', code: 'O2 ' },
      { system: 'LOCAL', code: null },
      ...OXYGEN.coding,
    ],
  };
  const subject = { reference: 'Patient/member', identifier: { value: 7 } };
  expect(verdictsIn(await sign(payer, [service(code, { subject })], { extension: [] }))).toEqual([NEEDED]);
});

test('an entry that holds no order costs the others nothing', async () => {
  const call = hookCall('order-sign', [service()]);
  call.context.draftOrders.entry.push({ fullUrl: 'urn:uuid:none' }, { resource: { id: 'untyped' } });
  const response = await callHook(payer, call);
  expect([
    verdictsIn(response),
    response.body.cards.filter(({ indicator }) => indicator === 'warning').length,
  ]).toEqual([[NEEDED], 2]);
  call.context.draftOrders.entry.shift();
  expect((await callHook(payer, call)).status).toBe(400);
});

test('what is fetched is held to the same rule as what is prefetched', async () => {
  const id = 'e'.repeat(190);
  const odd = { ...patient(), gender: 'F', telecom: [{ rank: '1' }] };
  const order = service(OXYGEN, { id, authoredOn: undefined });
  const ask = async (resources) => {
    const call = hookCall('order-dispatch', [order], (await mockEhr(resources)).access);
    return callHook(payer, { ...call, prefetch: undefined }, '2.2');
  };
  expect(verdictsIn(await ask([odd, coverage(), order]))).toEqual([NEEDED]);
  expect(verdictsIn(await ask([{ ...odd, birthDate: 'soon' }, coverage(), order]))).toEqual([
    'indeterminate indeterminate technical',
  ]);
});

describe('strictness', () => {
  const statuses = async (client) => [
    (await sign(client, [service(OXYGEN, { intent: undefined })])).status,
    (
      await dtr.fetchPackage(client, [
        dtr.coverage(),
        { ...dtr.KNEE, resource: { ...dtr.KNEE.resource, intent: 1 } },
      ])
    ).status,
    (await client.submit(request({ claim: { created: undefined } }))).status,
  ];
  const [BY_DEFAULT, STRICT, LENIENT] = [
    [200, 200, 400],
    [400, 400, 400],
    [200, 200, 200],
  ];

  test('is for the request, the client and the plan to ask for, in that order', async () => {
    const plan = (setting) =>
      startPayer({ files: { 'payer.yaml': seedSettings(`validation: { ${setting}: yes }`) } });
    const [strict, lenient] = [await plan('strict'), await plan('lenient')];
    const callers = [
      [payer, BY_DEFAULT],
      [strictly(payer), STRICT],
      [await signIn(payer, { strict: true }), STRICT],
      [strict, STRICT],
      [await signIn(strict, { lenient: true }), LENIENT],
      [lenient, LENIENT],
      [strictly(lenient), STRICT],
      [await signIn(lenient, { strict: true }), STRICT],
    ];
    for (const [index, [client, expected]] of callers.entries())
      expect(await statuses(client), `caller ${index}`).toEqual(expected);
  });

  test('cannot go with leniency', async () => {
    const files = { 'payer.yaml': settings('validation: { strict: yes, lenient: yes }') };
    await expect(startPayer({ files })).rejects.toThrow('cannot go with lenient');
    const client = { name: 'Both', role: 'provider', externalId: 'both', strict: true, lenient: true };
    expect(faultPaths((await payer.post('/admin/clients', client)).body)).toEqual(['strict']);
  });
});

test('a partner reads its own faults by rule, with nothing that it sent, and nobody else’s', async () => {
  const [own, other] = [await signIn(payer), await signIn(payer)];
  const vitals = Array.from({ length: 150 }, (_, index) => ({
    resourceType: 'Observation',
    id: `Secret_${index}`,
    status: 'final',
    code: { text: 'Pulse' },
  }));
  const call = () => [service(OXYGEN, { authoredOn: undefined, status: 'active' })];
  const options = { release: '2.0', prefetch: { vitals: listOf(vitals) } };
  const answered = await sign(own, call(), options);
  await sign(own, call(), options);
  await own.submit(request({ claim: { created: 'Secret' } }));
  const { body, text } = await own.get('/validation-faults');
  const hook = { operations: ['crd.order-sign'], calls: 2, tolerated: 2 };
  expect([answered.headers['x-validation-faults'], body.faults]).toMatchObject([
    '3',
    [
      { ...hook, element: 'Observation.id', rule: 'primitive', expected: expect.stringContaining('1 to 64') },
      { ...hook, element: 'ServiceRequest.authoredOn', rule: 'min', refusedWhenStrict: true },
      { ...hook, element: 'ServiceRequest.status', rule: 'fixed', refusedWhenStrict: false },
      { element: 'Claim.created', operations: ['pas.submit'], calls: 1, tolerated: 0 },
    ],
  ]);
  expect(text).not.toContain('Secret');
  const theirs = `/validation-faults?clientId=${own.clientId}`;
  expect([
    (await other.get('/validation-faults')).body.faults,
    (await other.get(theirs)).status,
    (await (await signIn(payer, { role: 'admin' })).get(theirs)).body,
    (await own.get('/validation-faults?since=2999-01-01')).body.faults,
  ]).toEqual([[], 403, body, []]);
});

test('a recorded fault of a datatype says where it lies and what is wanted', async () => {
  const client = await signIn(payer);
  await sign(client, [service(OXYGEN, { locationCode: [{ coding: [{ system: 'Secret' }] }] })]);
  expect((await client.get('/validation-faults')).body.faults).toMatchObject([
    {
      element: 'ServiceRequest.locationCode.coding.system',
      expected: expect.stringContaining('absolute URI'),
    },
  ]);
});
