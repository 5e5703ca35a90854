import { describe, expect, test } from 'vitest';
import { SYSTEM } from '../../src/fhir/systems.js';
import { RELEASES } from '../../src/profiles/releases.js';
import { errorsIn } from '../support/conformance.js';
import { act, CANCEL_ALL, decide, PENDS, pend, update } from '../support/lifecycle.js';
import {
  CHILD,
  codesOf,
  concept,
  decisions,
  errorCodeOf,
  extensionIn,
  refOf,
  request,
  resourceOf,
} from '../support/pas.js';
import { sharedPayer, startPayer } from '../support/payer.js';

const payer = sharedPayer();
const HOUR = 3_600_000;
const responseTo = async (reference, release = '2.1') =>
  (await payer.get(`/v${release}/fhir/Bundle/${reference}`)).body;

test.each(RELEASES)('a reviewer approves, modifies and denies in release %s', async (release) => {
  const asked = { ...PENDS, quantity: { value: 4 }, servicedDate: '2027-01-01' };
  const { reference } = await pend(payer, release, { items: [asked, asked, asked, asked] });
  const items = [
    { sequence: 1, outcome: 'approved' },
    { sequence: 2, outcome: 'approved', quantity: 1 },
    {
      sequence: 3,
      outcome: 'modified',
      service: { system: SYSTEM.cpt, code: '27446' },
      reason: 'One compartment is affected.',
    },
    { sequence: 4, outcome: 'denied', reason: 'No trial of therapy is shown.' },
  ];
  expect(
    (await act(payer, reference, 'decision', { reviewer: { name: 'Reviewer', npi: '1234567893' }, items }))
      .body.status,
  ).toBe('partial');
  const response = await responseTo(reference, release);
  expect(errorsIn(response, release)).toEqual([]);
  expect(decisions(response)).toMatchObject([
    { code: 'A1', number: `${reference}-1`, period: { start: '2027-01-01', end: '2027-03-31' } },
    { code: 'A6', note: 'Approved with changes: 1 of the 4 requested.' },
    { code: 'A6', note: 'One compartment is affected.' },
    { code: 'A3', reason: '0F', note: 'No trial of therapy is shown.' },
  ]);
  const { addItem, ...root } = resourceOf(response, 'ClaimResponse');
  expect(addItem?.[1].productOrService.coding[0].code).toBe(release === '2.0' ? undefined : '27446');
  expect(extensionIn(root, 'claimResponseReviewer')?.extension[0].valueBoolean).toBe(
    release === '2.2' ? true : undefined,
  );
});

test.each([
  ['a denial without a reason', [{ sequence: 2, outcome: 'denied' }], /specific reason/],
  ['a denial with a blank reason', [{ sequence: 2, outcome: 'denied', reason: ' ' }], /reason/],
  ['a modification of nothing', [{ sequence: 2, outcome: 'modified' }], /needs a reason/],
  [
    'an approval that has ended before it starts',
    [{ sequence: 2, outcome: 'approved', period: { end: '2001-01-01' } }],
    /before it starts/,
  ],
  [
    'a question without content',
    [{ sequence: 2, outcome: 'more-information' }],
    /documents or a questionnaire/,
  ],
  ['an unknown item', [{ sequence: 9, outcome: 'approved' }], /no item 9/],
  ['an item named twice', [{ sequence: 1, outcome: 'approved' }], /twice/],
])('refuses %s, and records none of the decision', async (_what, items, cause) => {
  const { reference } = await pend(payer, '2.1', { items: [PENDS, PENDS] });
  const { status, body } = await act(payer, reference, 'decision', {
    items: [{ sequence: 1, outcome: 'approved' }, ...items],
  });
  expect([status, body.issue[0].diagnostics, codesOf(await responseTo(reference))]).toEqual([
    400,
    expect.stringMatching(cause),
    ['A4', 'A4'],
  ]);
});

test('of conflicting decisions one wins, and the others are told', async () => {
  const { reference } = await pend(payer);
  const outcomes = ['approved', 'denied', 'approved', 'denied', 'approved', 'denied', 'approved', 'denied'];
  const answers = await Promise.all(
    outcomes.map((outcome) => decide(payer, reference, outcome, { reason: 'Because.' })),
  );
  const winner = outcomes[answers.findIndex(({ ok }) => ok)];
  expect(
    answers.filter(({ ok }) => !ok).map(({ status, body }) => [status, body.issue[0].diagnostics]),
  ).toEqual(Array(7).fill([409, `Item 1 is ${winner} already.`]));
  expect(codesOf(await responseTo(reference))).toEqual([winner === 'approved' ? 'A1' : 'A3']);
});

test('of a denial and a cancellation that race, one wins and the other is told', async () => {
  for (let round = 0; round < 10; round++) {
    const { bundle, reference } = await pend(payer);
    const late = new Promise((resolve) => setTimeout(resolve, round * 2)).then(() =>
      decide(payer, reference, 'denied', { reason: 'Because.' }),
    );
    const [denial, cancellation] = await Promise.all([
      late,
      payer.submit(update(bundle, { claim: CANCEL_ALL })),
    ]);
    expect([
      [200, '33', 'A3'],
      [409, undefined, 'C'],
    ]).toContainEqual([
      denial.status,
      errorCodeOf(cancellation.body),
      ...codesOf(await responseTo(reference)),
    ]);
  }
});

test('a decision on a version that the provider has since changed is refused', async () => {
  const { bundle, reference } = await pend(payer);
  await payer.submit(update(bundle, { items: [{ ...PENDS, quantity: { value: 2 } }] }));
  const onVersion = async (version) =>
    (await act(payer, reference, 'decision', { version, items: [{ sequence: 1, outcome: 'approved' }] }))
      .status;
  expect([await onVersion(1), await onVersion(2)]).toEqual([409, 200]);
});

test('an appeal is recorded apart from the first decision', async () => {
  const { reference } = await pend(payer);
  const appeal = (outcome) => act(payer, reference, 'appeal', { items: [{ sequence: 1, outcome }] });
  expect((await appeal('overturned')).status).toBe(409);
  await decide(payer, reference, 'denied', { reason: 'Not shown.' });
  const { dueAt, clock } = (await appeal('upheld')).body;
  const { body } = await appeal('overturned');
  expect(body).toMatchObject({
    dueAt,
    clock,
    items: [
      {
        outcome: 'approved',
        appeals: [
          { outcome: 'upheld' },
          { outcome: 'overturned', against: { outcome: 'denied', reason: { text: 'Not shown.' } } },
        ],
      },
    ],
  });
  expect(decisions(await responseTo(reference))).toMatchObject([
    { code: 'A1', note: 'The first decision was overturned on appeal.' },
  ]);
});

describe('clocks', () => {
  const files = {
    'payer.yaml':
      'name: Plan\npayer_id: DEMO\nplans:\n  ma: {name: A, line_of_business: medicare-advantage}\n  state: {name: B, line_of_business: medicaid}\ndeadlines:\n  medicaid: {standard_days: 5, expedited_hours: 48}',
    'members.csv':
      'member_id,subscriber_id,first_name,last_name,birth_date,plan,coverage_start\nDEMO1001,DEMO1000,Adult,Sample,1961-04-12,ma,2020-01-01\nDEMO1002,DEMO1000,Child,Sample,2018-09-30,state,2020-01-01',
  };
  const URGENT = { priority: concept('http://terminology.hl7.org/CodeSystem/processpriority', 'stat') };
  const hoursAllowed = ({ receivedAt, dueAt }) =>
    Math.round((Date.parse(dueAt) - Date.parse(receivedAt)) / HOUR);
  const read = async (own, reference) => (await own.get(`/admin/authorizations/${reference}`)).body;

  test('run for 7 days or 72 hours, or as the line of business has it', async () => {
    const own = await startPayer({ files });
    const hours = async (options) =>
      hoursAllowed(await read(own, (await pend(own, '2.1', options)).reference));
    expect([
      await hours({}),
      await hours({ claim: URGENT }),
      await hours({ member: CHILD }),
      await hours({ member: CHILD, claim: URGENT }),
    ]).toEqual([168, 72, 120, 48]);
  });

  test('are extended on a permitted ground, by 14 days at most, and shortened by an upgrade', async () => {
    const own = await startPayer({ files });
    const { reference } = await pend(own);
    const extend = (days, ground) => act(own, reference, 'extension', { days, ground });
    expect((await extend(5, 'provider-request')).status).toBe(409);
    expect(hoursAllowed((await extend(10, 'enrollee-request')).body)).toBe(168 + 240);
    expect([(await extend(5, 'information-needed')).status, (await extend(4, 'whim')).status]).toEqual([
      409, 400,
    ]);
    own.clock.offsetMs = 24 * HOUR;
    expect(hoursAllowed((await act(own, reference, 'expedite')).body)).toBe(24 + 72);
    expect((await read(own, reference)).clock.extensions).toMatchObject([
      { days: 10, ground: 'enrollee-request', by: 'Test reviewer' },
    ]);
  });

  test('keep running through a request for information, and when they run out nothing is decided [42 CFR 422.568(f)]', async () => {
    const own = await startPayer({ files });
    const { reference } = await pend(own);
    await own.submit(request());
    own.clock.offsetMs = 100 * HOUR;
    await decide(own, reference, 'more-information', { documents: [{ loinc: '11506-3' }] });
    const overdue = async () =>
      (await own.get('/admin/authorizations?overdue=true')).body.items.map(
        ({ preAuthRef, status, overdue: flag }) => [preAuthRef, status, flag],
      );
    expect(await overdue()).toEqual([]);
    own.clock.offsetMs = 169 * HOUR;
    expect(await overdue()).toEqual([[reference, 'pended', true]]);
    expect((await act(own, reference, 'extension', { ground: 'enrollee-request' })).status).toBe(409);
  });

  test('start anew when an update reopens a decided request', async () => {
    const own = await startPayer({ files });
    const bundle = request();
    const reference = refOf((await own.submit(bundle)).body);
    own.clock.offsetMs = 1000 * HOUR;
    await own.submit(update(bundle, { items: [{}, PENDS] }));
    expect(hoursAllowed(await read(own, reference))).toBe(1168);
  });
});
