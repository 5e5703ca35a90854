import { beforeAll, expect, test } from 'vitest';
import { hl7, x12 } from '../../src/fhir/systems.js';
import { pasExtension } from '../../src/profiles/pas/urls.js';
import { planWith } from '../support/files.js';
import { act, CANCEL_ALL, decide, PENDS, update } from '../support/lifecycle.js';
import { concept, cpt, hcpcs, refOf, request } from '../support/pas.js';
import { sharedPayer } from '../support/payer.js';
import { cli } from '../support/process.js';

const files = {
  'payer.yaml': `name: "<i>Plan</i>"\npayer_id: DEMO\ntime_zone: America/New_York\nplans:\n  demo-ppo: {name: PPO, contract: H0001}\n  gold: {name: Gold, contract: H0001}\n  other: {name: "=1+1"}`,
};
let time = Date.parse('2029-12-01T00:00Z');
const payer = sharedPayer({ files, now: () => new Date(time) });

const URGENT = { claim: { priority: concept(hl7('processpriority'), 'stat') } };
const URGENT_BY_LEVEL = {
  claim: {
    extension: [{ url: pasExtension('levelOfServiceCode'), valueCodeableConcept: concept(x12(1338), 'U') }],
  },
};
const ok = async (sent) => expect((await sent).status).toBe(200);
const approve = (id) => ok(decide(payer, id));
const deny = (id) => ok(decide(payer, id, 'denied', { reason: 'Not shown.' }));
const extend = (id) => ok(act(payer, id, 'extension', { ground: 'enrollee-request' }));
const appeal = (outcome) => (id) => ok(act(payer, id, 'appeal', { items: [{ sequence: 1, outcome }] }));
const halve = (id) => ok(decide(payer, id, 'modified', { quantity: 2, reason: 'Two at first.' }));
const withdraw = (_id, bundle) => ok(payer.submit(update(bundle, { items: [PENDS], claim: CANCEL_ALL })));

/** When it was received, the request, and what was done how many hours later. */
const REQUESTS = [
  // Received in the year before, and decided in this one.
  ['2029-12-31T12:00-05:00', {}, [48, approve]],
  ['2030-02-01T09:00Z', { items: [{}] }],
  ['2030-03-01T09:00Z', {}, [10, deny], [500, appeal('overturned')]],
  ['2030-04-01T09:00Z', {}, [20, deny], [100, appeal('upheld')]],
  ['2030-05-01T09:00Z', {}, [24, extend], [240, approve]],
  ['2030-06-01T09:00Z', {}, [24, extend], [200, deny]],
  ['2030-07-01T09:00Z', { items: [{ ...PENDS, quantity: { value: 4 } }] }, [30, halve]],
  ['2030-07-15T09:00Z', { items: [PENDS, {}] }, [4, deny]],
  ['2030-08-01T09:00Z', URGENT, [6, approve]],
  ['2030-09-01T09:00Z', URGENT_BY_LEVEL, [12, deny]],
  // A drug, a withdrawal and a service that needs no authorization are in no figure.
  ['2030-10-01T09:00Z', { items: [{ service: hcpcs('J9271') }] }, [1, approve]],
  ['2030-10-02T09:00Z', {}, [1, withdraw]],
  ['2030-10-03T09:00Z', { items: [{ service: cpt('99213') }] }],
  // Decided on New Year's Eve in the plan's zone, and overturned in the next year.
  ['2030-12-31T20:00-05:00', {}, [2, deny], [300, appeal('overturned')]],
  // Decided in the next year.
  ['2030-12-31T21:00-05:00', {}, [5, approve]],
];

const BY_FAX = `request_id,plan,urgency,received,decided,outcome,extended,appeal,drug
F1,gold,standard,2030-03-04 08:00,2030-03-06 10:00,approved,,,
F2,gold,expedited,2030-03-04 08:00,2030-03-05 20:00,approved,yes,,
F3,gold,standard,2030-03-04 08:00,2030-03-04 09:00,denied,,,yes
F4,other,standard,2030-03-04,2030-03-05,denied,,overturned,`;
const load = async (csv) => (await payer.post('/admin/decisions/import', csv, 'text/csv')).body;

beforeAll(async () => {
  for (const [received, options, ...steps] of REQUESTS) {
    time = Date.parse(received);
    const bundle = request({ items: [PENDS], ...options });
    const id = refOf((await payer.submit(bundle)).body);
    for (const [hours, step] of steps) {
      time = Date.parse(received) + hours * 3_600_000;
      await step(id, bundle);
    }
  }
  expect(await load(BY_FAX)).toMatchObject({ created: 4, rejected: [] });
});

const reportOf = async (year) => (await payer.get(`/admin/reports/cms?year=${year}`)).body;
const figuresIn = ({ figures }) =>
  Object.fromEntries(
    figures
      .filter(({ paragraph }) => paragraph)
      .map(({ id, numerator, denominator, value }) => [id, [numerator, denominator, value]]),
  );

test("the year's figures are those worked out on paper", async () => {
  const [contract, other] = (await reportOf(2030)).groups;
  // Standard, in hours: approved 48, 0, 240 and 50; denied 10, 20, 200 and 2; in part 30 and 4. Expedited: 6, 36; 12.
  expect(figuresIn(contract)).toEqual({
    'standard-approved': [4, 10, 40],
    'standard-denied': [6, 10, 60],
    'standard-approved-after-appeal': [2, 10, 20],
    'extended-and-approved': [2, 13, 15.38],
    'expedited-approved': [2, 3, 66.67],
    'expedited-denied': [1, 3, 33.33],
    'standard-average-time': [604, 10, 60.4],
    'standard-median-time': [null, 10, 25],
    'expedited-average-time': [54, 3, 18],
    'expedited-median-time': [null, 3, 12],
  });
  expect(contract).toMatchObject({
    id: 'H0001',
    outcomes: { standard: { approved: 4, denied: 4, partial: 2 } },
    leftOut: { drugs: 2, withdrawn: 1, notRequired: 1 },
  });
  expect(figuresIn(other)).toMatchObject({
    'standard-approved-after-appeal': [1, 1, 100],
    'expedited-denied': [0, 0, null],
  });
});

test('a request that straddles New Year is counted once, in the year of its decision', async () => {
  const approved = async (year) => figuresIn((await reportOf(year)).groups[0])['standard-approved'];
  expect([await approved(2029), await approved(2031)]).toEqual([
    [0, 0, null],
    [1, 1, 100],
  ]);
});

test('the list of services has those that need authorization, and no drug', async () => {
  const names = (await reportOf(2030)).services.map(({ name }) => name).join();
  expect(names).toMatch(/Home oxygen/);
  expect(names).not.toMatch(/Biologic|Office visit/i);
});

test("the command prints JSON, CSV and a page, and the plan's text stays text", async () => {
  const print = async (format) =>
    (
      await cli(['report', 'cms', '--year', '2030', '--plan', planWith(files), '--format', format], {
        DATABASE_URL: payer.databaseUrl,
      })
    ).stdout;
  expect(JSON.parse(await print('json')).groups).toEqual((await reportOf(2030)).groups);
  const csv = await print('csv');
  expect(csv).toMatch(/^2030,H0001,Contract H0001,2,standard-approved,.*,40,percent,4,10,/m);
  expect(csv).toContain(",'=1+1,");
  const page = await print('html');
  expect(page).toMatch(/&lt;i>Plan.*66\.67/s);
  expect(page).not.toMatch(/<i>|<script|<link|DEMO1001/);
});

test('decisions as a spreadsheet saves them give the same rows, and a bad row is named', async () => {
  const saved =
    'Fax log\r\n\r\nCase Number;Plan;Priority;Date Received;Decision Date;Decision;Extension\r\nF2;GOLD;Urgent;4-Mar-2030 8:00 AM;5-Mar-2030 8:00 PM;Approved;Y\r\n;;;;;;\r\nF9;gold;Routine;5-Mar-2030;4-Mar-2030;Denied;';
  expect(await load(Buffer.from(`\ufeff${saved}`, 'utf16le'))).toMatchObject({
    unchanged: 1,
    created: 0,
    rejected: [{ line: 6, reason: expect.stringContaining('decided is before received') }],
  });
});

test('a first refusal counts though an update mends it, and to ask for less or to grant more refuses nothing', async () => {
  time = Date.parse('2035-03-01T09:00Z');
  const units = (value, item = PENDS) => ({ ...item, quantity: { value } });
  const opened = async (...items) => {
    const bundle = request({ items });
    return [
      refOf((await payer.submit(bundle)).body),
      (...later) => ok(payer.submit(update(bundle, { items: later }))),
    ];
  };
  const [cut, mend] = await opened(units(4), PENDS);
  await halve(cut);
  await mend(units(2), PENDS);
  await ok(act(payer, cut, 'decision', { items: [{ sequence: 2, outcome: 'approved' }] }));
  await decide(payer, cut);
  const [lessened, lessen] = await opened(units(4));
  await approve(lessened);
  await lessen(units(1));
  await halve((await opened(units(1)))[0]);
  expect((await reportOf(2035)).groups[0].outcomes.standard).toEqual({ approved: 2, partial: 1, denied: 0 });
  expect(
    (
      await load(
        'request_id,plan,urgency,received,decided,outcome\nF8,gold,standard,2025-03-04,2052-03-05,denied',
      )
    ).rejected[0].reason,
  ).toMatch(/more than a year/);
});
