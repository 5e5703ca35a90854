import { describe, expect, test } from 'vitest';
import { settings } from '../support/cdex.js';
import { signIn } from '../support/clients.js';
import {
  appointment,
  callHook,
  coverage,
  EHR_TOKEN,
  hookCall,
  listOf,
  mockEhr,
  OXYGEN,
  patient,
  payor,
  service,
  sign,
  verdictsIn,
} from '../support/crd.js';
import { mockServer } from '../support/mock-server.js';
import { ADULT, faultPaths, hcpcs } from '../support/pas.js';
import { sharedPayer, startPayer, strictly } from '../support/payer.js';

const payer = sharedPayer({ files: { 'payer.yaml': settings('') } });
const FAILED = { resourceType: 'OperationOutcome', issue: [{ severity: 'error', code: 'timeout' }] };
const CHART = [patient(), coverage(), payor(), service()];
const NEEDED = ['covered auth-needed'];
const TECHNICAL = ['indeterminate indeterminate technical'];
const ask = (prefetch, more, client = payer) =>
  sign(client, [service()], { release: '2.2', prefetch, ...more });
const paths = (ehr) => ehr.requests.map(({ url }) => url.slice(6).replace(/[/?].*/, '')).sort();

describe('what is missing is fetched, and nothing else', () => {
  test.each([
    [
      'complete, under any keys',
      { patient: undefined, coverage: undefined, a: listOf(CHART.slice(0, 3), 'collection') },
      [],
    ],
    [
      'a bare Coverage with its payor inline',
      { coverage: coverage(ADULT, { payor: [{ identifier: { value: 'DEMO' } }] }) },
      [],
    ],
    [
      'a contained payor',
      { coverage: coverage(ADULT, { contained: [payor()], payor: [{ reference: '#payer' }] }) },
      [],
    ],
    ['partial', {}, ['Organization']],
    ['none', { patient: undefined, coverage: undefined }, ['Coverage', 'Organization', 'Patient']],
    [
      'OperationOutcomes',
      { patient: FAILED, coverage: listOf([FAILED]) },
      ['Coverage', 'Organization', 'Patient'],
    ],
  ])('%s', async (_name, prefetch, fetched) => {
    const ehr = await mockEhr(CHART);
    expect([verdictsIn(await ask(prefetch, ehr.access)), paths(ehr)]).toEqual([NEEDED, fetched]);
    for (const { headers } of ehr.requests) expect(headers.authorization).toBe(`Bearer ${EHR_TOKEN}`);
  });

  test('in parallel: each reply waits until all have been asked for', async () => {
    const ehr = await mockEhr(CHART);
    let open = () => undefined;
    const all = new Promise((resolve) => {
      open = resolve;
    });
    ehr.answer = async (seen) => {
      if (ehr.requests.length === 3) open();
      await all;
      return ehr.serve(seen);
    };
    const call = { ...hookCall('order-dispatch', [service()]), prefetch: undefined, ...ehr.access };
    expect(verdictsIn(await callHook(payer, call))).toEqual(NEEDED);
  });

  test('through pages, of the prefetch too', async () => {
    const ehr = await mockEhr(CHART);
    const page = (number, resources = []) =>
      listOf(resources, 'searchset', [{ relation: 'next', url: `${ehr.url}/fhir/Coverage?page=${number}` }]);
    ehr.answer = (seen) => (seen.url.endsWith('page=2') ? { body: page(3) } : ehr.serve(seen));
    expect([verdictsIn(await ask({ coverage: page(2) }, ehr.access)), paths(ehr)]).toEqual([
      NEEDED,
      ['Coverage', 'Coverage', 'Organization'],
    ]);
  });
});

describe('what cannot be had is never “not covered”', () => {
  test.each([
    ['fails', () => ({ status: 500 })],
    ['refuses the token', () => ({ status: 401 })],
    ['answers with a page', () => ({ body: '<html>' })],
    ['answers with broken FHIR', () => ({ body: { ...payor(), identifier: 'DEMO' } })],
    ['never answers', () => new Promise(() => undefined)],
  ])('the EHR %s [resp-43]', async (_name, answer) => {
    const ehr = await mockEhr();
    ehr.answer = answer;
    const [payorless, coverageless] = await Promise.all([
      ask({ patient: undefined }, ehr.access),
      ask({ coverage: undefined }, ehr.access),
    ]);
    expect([verdictsIn(payorless), coverageless.status]).toEqual([TECHNICAL, 412]);
  });

  test('a page of the Coverages, or the order behind an appointment, fails', async () => {
    const ehr = await mockEhr();
    ehr.answer = () => ({ status: 500 });
    const old = coverage({ id: 'OLD', subscriberId: 'OLD' }, { status: 'cancelled' });
    const next = [{ relation: 'next', url: `${ehr.url}/fhir/Coverage?page=2` }];
    for (const prefetch of [{ coverage: listOf([old], 'searchset', next) }, { coverage: FAILED, old }])
      expect((await ask({ ...prefetch, payor: payor() }, ehr.access)).status).toBe(412);
    const booked = appointment({
      serviceType: [hcpcs('A9270')],
      basedOn: [{ reference: 'ServiceRequest/order' }],
    });
    expect(
      verdictsIn(
        await callHook(
          payer,
          hookCall('appointment-book', [booked], { prefetch: { payor: payor() }, ...ehr.access }),
          '2.2',
        ),
      ),
    ).toEqual(TECHNICAL);
  });

  test('an order that is fetched for a strict call is invalid', async () => {
    const ehr = await mockEhr([service(OXYGEN, { authoredOn: undefined })]);
    const { status, body } = await callHook(
      strictly(payer),
      hookCall('order-dispatch', [service()], {
        prefetch: { order: undefined, payor: payor() },
        ...ehr.access,
      }),
    );
    expect([status, body.issue[0].diagnostics]).toEqual([
      412,
      expect.stringContaining('ServiceRequest.authoredOn'),
    ]);
  });

  test.each([payor(), { ...FAILED, id: { toString: 1 }, identifier: [null] }])(
    'something else stands under the patient’s URL',
    async (resource) => {
      const odd = {
        resourceType: 'Bundle',
        type: 'collection',
        entry: ['Patient/member', 'Practitioner/doctor'].map((fullUrl) => ({ fullUrl, resource })),
      };
      expect(verdictsIn(await ask({ patient: undefined, odd, payor: payor() }))).toEqual(TECHNICAL);
    },
  );

  test('the EHR has no such Patient', async () => {
    expect(verdictsIn(await ask({ patient: null, payor: payor() }))).toEqual(['indeterminate indeterminate']);
  });

  test('the member source is down', async () => {
    const source = await mockServer(() => ({ status: 503 }));
    const own = await startPayer({
      files: { 'payer.yaml': settings(`member_source: {fhir: "${source.url}"}`) },
    });
    expect(verdictsIn(await ask({ payor: payor() }, {}, own))).toEqual(TECHNICAL);
  });
});

test.each([
  ['no Coverage, and no way to ask', { coverage: undefined }, 412],
  ['no payor, and no way to ask', {}, 412],
  ['a null Coverage', { coverage: null }, 400],
  ['an empty search', { coverage: listOf([]) }, 400],
  [
    'only someone else’s Coverage',
    { coverage: coverage(ADULT, { beneficiary: { reference: 'Patient/other' } }) },
    400,
  ],
  ['two', { coverage: listOf([coverage(), coverage(ADULT, { id: 'second' })]) }, 400],
  ['a Coverage without an id', { coverage: coverage(ADULT, { id: undefined }), payor: payor() }, 400],
  ['another payer', { payor: payor('OTHER') }, 400],
  ['a payor with no identifier', { coverage: coverage(ADULT, { payor: [{ display: 'A plan' }] }) }, 400],
])('%s is refused', async (_name, prefetch, status) => {
  const { body, ...response } = await ask(prefetch);
  expect([response.statusCode, faultPaths(body)]).toEqual([status, ['prefetch.coverage']]);
});

test('release 2.0 picks this payer’s Coverage from several', async () => {
  const theirs = coverage(ADULT, { id: 'theirs', payor: [{ identifier: { value: 'OTHER' } }] });
  expect(
    verdictsIn(await ask({ coverage: listOf([theirs, coverage(), payor()]) }, { release: '2.0' })),
  ).toEqual(NEEDED);
});

test('the token goes to the client’s registered server alone, and is neither stored nor logged', async () => {
  const [ehr, stranger] = [await mockEhr(CHART), await mockEhr(CHART)];
  const client = await signIn(payer, { fhirBase: ehr.access.fhirServer });
  expect(verdictsIn(await ask({}, ehr.access, client))).toEqual(NEEDED);
  const elsewhere = [
    [{}, stranger.access],
    [
      { coverage: coverage(ADULT, { payor: [{ reference: `${stranger.url}/fhir/Organization/payer` }] }) },
      ehr.access,
    ],
    [
      {
        coverage: listOf([], 'searchset', [
          { relation: 'next', url: `${stranger.url}/fhir/Coverage?page=2` },
        ]),
      },
      ehr.access,
    ],
  ];
  for (const [prefetch, access] of elsewhere) expect((await ask(prefetch, access, client)).status).toBe(412);
  ehr.answer = () => ({ status: 302, headers: { location: `${stranger.url}/fhir/Organization/payer` } });
  expect(verdictsIn(await ask({}, ehr.access, client))).toEqual(TECHNICAL);
  await ask({}, { ...ehr.access, hookInstance: 7 }, client);
  expect(stranger.requests).toEqual([]);
  const stored = await Promise.all(
    ['hook_calls', 'guidance', 'audit_events'].map((table) => payer.sql(`select * from ${table}`)),
  );
  expect(JSON.stringify([stored, payer.logs])).not.toContain(EHR_TOKEN);
});

test.each([
  ['another hook', (call) => ({ ...call, hook: 'order-select' }), 'hook', 400],
  [
    'no user',
    (call) => ({ ...call, context: { ...call.context, userId: undefined } }),
    'context.userId',
    400,
  ],
  [
    'a token without its server',
    (call) => ({ ...call, fhirAuthorization: { access_token: 'x' } }),
    'fhirServer',
    400,
  ],
  [
    'a prefetch that is no resource',
    (call) => ({ ...call, prefetch: { patient: {} } }),
    'prefetch.patient.resourceType',
    400,
  ],
  [
    'a fault against R4',
    () => hookCall('order-sign', [service(OXYGEN, { status: 'maybe' })]),
    'context.draftOrders.entry[0].resource.status',
    400,
  ],
  [
    'an order against CRD',
    () => hookCall('order-sign', [service(OXYGEN, { authoredOn: undefined })]),
    'context.draftOrders.entry[0].resource.authoredOn',
    422,
  ],
  [
    'a Coverage against CRD',
    (call) => ({
      ...call,
      prefetch: { coverage: coverage(ADULT, { costToBeneficiary: [{ valueMoney: { value: 1 } }] }) },
    }),
    'prefetch.coverage.costToBeneficiary',
    422,
  ],
  [
    'a Location against CRD',
    (call) => ({
      ...call,
      prefetch: { place: { resourceType: 'Location', name: 'Ward', address: { city: 'Springfield' } } },
    }),
    'prefetch.place.managingOrganization',
    422,
  ],
])('in a strict call, %s is refused by its place', async (_name, change, place, status) => {
  for (const release of ['2.0', '2.1', '2.2']) {
    const response = await strictly(payer).post(
      `/v${release}/cds-services/order-sign`,
      change(hookCall('order-sign', [service()])),
    );
    expect([response.status, faultPaths(response.body)[0]]).toEqual([
      release === '2.0' ? 422 : status,
      expect.stringContaining(place),
    ]);
  }
});

test('the bare endpoint speaks the release that is asked for, registered or evident', async () => {
  const spoken = async (call, client = payer, release = '') => {
    const { status, headers } = await callHook(
      client,
      { ...call, prefetch: { ...call.prefetch, payor: payor() } },
      release,
    );
    return status === 200 ? headers['x-davinci-release'] : status;
  };
  const asking = (version) =>
    hookCall('order-sign', [service()], { extension: { 'davinci-crd.requestedVersion': version } });
  const registered = await signIn(payer, { release: '2.0' });
  expect([
    await spoken(asking(undefined)),
    await spoken(asking('2.2'), registered),
    await spoken(asking(undefined), registered),
    await spoken(hookCall('order-dispatch', [service()], { release: '2.0' })),
    await spoken(asking('3.0')),
    await spoken(asking('2.2'), payer, '2.1'),
    (await payer.post('/v2.0/cds-services/order-sign', '{')).status,
  ]).toEqual(['2.1', '2.2', '2.0', '2.0', 400, 400, 400]);
});
