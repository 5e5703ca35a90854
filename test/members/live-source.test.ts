import { expect, test } from 'vitest';
import { ADULT, match, outcomeOf } from '../support/members.js';
import { mockServer } from '../support/mock-server.js';
import { codesOf, request } from '../support/pas.js';
import { startPayer } from '../support/payer.js';

const person = (id, given, birthDate) => [
  {
    resourceType: 'Patient',
    id,
    identifier: [{ value: id }],
    name: [{ family: 'Sample', given: [given] }],
    birthDate,
  },
  {
    resourceType: 'Coverage',
    id: `c${id}`,
    status: 'active',
    subscriberId: 'DEMO1000',
    beneficiary: { reference: `Patient/${id}` },
    period: { start: '2020-01-01' },
  },
];
const HELD = [
  person('DEMO1001', 'Adult', ADULT.born),
  person('TWIN1', 'Dana', '2010-05-05'),
  person('TWIN2', 'Dina', '2010-05-05'),
].flat();

const SEARCHES = {
  _id: ({ id }) => id,
  identifier: ({ identifier }) => identifier?.[0].value,
  'subscriber-id': ({ subscriberId }) => subscriberId,
  beneficiary: ({ beneficiary }) => beneficiary.reference,
};

/** A FHIR server that gives two resources a page. */
async function plansServer() {
  const server = await mockServer(({ url }) => {
    const { pathname, searchParams } = new URL(url, server.url);
    const [[name, values]] = searchParams;
    const found = HELD.filter(
      (each) => `/${each.resourceType}` === pathname && values.split(',').includes(SEARCHES[name](each)),
    );
    const from = Number(searchParams.get('from'));
    searchParams.set('from', from + 2);
    const link =
      from + 2 < found.length ? [{ relation: 'next', url: `${server.url}${pathname}?${searchParams}` }] : [];
    return {
      body: {
        resourceType: 'Bundle',
        link,
        entry: found.slice(from, from + 2).map((resource) => ({ resource })),
      },
    };
  });
  const files = {
    'members.csv': 'member_id,first_name,last_name,birth_date,plan,coverage_start\n',
    'payer.yaml': `name: Plan\naccept_any_insurer: yes\nplans: {demo-ppo: {name: PPO}}\nmember_source: {fhir: "${server.url}"}`,
  };
  return { server, payer: await startPayer({ files }) };
}

test("members on the plan's own server are matched, read and authorized, and a twin on a later page counts", async () => {
  const { payer } = await plansServer();
  const id = outcomeOf(await match(payer, ADULT));
  expect((await payer.get(`/fhir/Patient/${id}`)).body.name).toMatchObject([{ given: ['Adult'] }]);
  expect(
    outcomeOf(await match(payer, { ...ADULT, memberId: undefined, first: 'Dana', born: '2010-05-05' })),
  ).toBe('multiple-matches');
  expect(outcomeOf(await match(payer, { ...ADULT, memberId: 'NONE', subscriberId: undefined }))).toBe(
    'not-found',
  );
  expect(codesOf((await payer.submit(request())).body)).toEqual(['A1']);
});

test('an outage is never "no such member", and counts as no guess', async () => {
  const { payer, server } = await plansServer();
  const healthy = server.answer;
  const failures = [
    { status: 500 },
    { status: 404 },
    { status: 401 },
    { body: '<html>' },
    { body: { resourceType: 'OperationOutcome' } },
    {
      body: {
        resourceType: 'Bundle',
        entry: [{ resource: { resourceType: 'OperationOutcome', issue: [{ severity: 'error' }] } }],
      },
    },
    { body: { resourceType: 'Bundle', link: [{ relation: 'next', url: `${server.url}/Patient?more` }] } },
  ];
  for (const [index, failure] of [...failures, ...failures].entries()) {
    server.answer = () => failure;
    const answers = [
      await match(payer, { ...ADULT, memberId: `TRY${index}` }),
      await payer.submit(request()),
    ];
    expect(
      answers.map(({ status }) => status),
      JSON.stringify(failure),
    ).toEqual([503, 503]);
  }
  server.answer = healthy;
  expect([(await match(payer, ADULT)).status, await payer.count('authorizations')]).toEqual([200, 0]);
  expect(payer.logs.join()).not.toContain('DEMO100');
});
